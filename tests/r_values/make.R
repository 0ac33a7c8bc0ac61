# Makes R's values for tests/test_against_r.py. Run it in this folder: Rscript make.R
# The tests only read the files that it writes. These came from R 4.5.3 with coin 1.4-3, MASS 7.3-66,
# mirt 1.46.1 and TAM 4.3-25, all from conda-forge.
#
# exam.csv is simulated:
#   difscreen simulate --items 12 --polytomous 3 --seed 3 -g gender=M:500 -g gender=F:400:-0.4 \
#     --continuous age=1..9:-0.3 --dif 2,11:uniform:0.7 --dif 5:crossing \
#     --dif 7,12:delta:-2:age=7.. -o exam.csv
# So is rated.csv:
#   difscreen simulate --model pcm --items 4 --categories 5 --raters 8 --readings 2 --seed 3 \
#     -g R:250 -g F:150:-0.3 -o rated.csv
suppressPackageStartupMessages({library(coin); library(mirt); library(TAM)})

exam <- read.csv("exam.csv")
items <- exam[startsWith(names(exam), "Q")]
group <- factor(exam$gender, c("M", "F"))
total <- rowSums(items)
dichotomous <- names(items)[sapply(items, max) == 1]
has_equals <- ave(total, total, FUN = length) > 1  # R refuses a stratum of one
stratum <- factor(total)

save <- function(name, names, figures) {
  rows <- do.call(rbind, lapply(names, figures))
  write.csv(data.frame(item = names, signif(rows, 10)), paste0(name, ".csv"), row.names = FALSE)
}

save("mantel_haenszel", dichotomous, function(item) {
  counts <- table(group, factor(items[[item]], 1:0), total)
  counts <- counts[, , apply(counts, 3, sum) > 1]
  test <- mantelhaen.test(counts)
  c(mh_chi2 = unname(test$statistic), mh_alpha = unname(test$estimate),
    mh_delta_se = 2.35 * diff(log(test$conf.int)) / (2 * qnorm(0.975)),
    exact_p = mantelhaen.test(counts, exact = TRUE)$p.value)
})

with_equals <- function(item) {
  rows <- data.frame(y = items[[item]], group, stratum, age = exam$age, rank = rank(exam$age))
  droplevels(rows[has_equals, ])
}
save("mantel", setdiff(names(items), dichotomous), function(item) {
  c(mh_chi2 = unname(statistic(independence_test(y ~ group | stratum, with_equals(item))))^2)
})

save("logistic", names(items), function(item) {
  y <- factor(items[[item]])
  deviances <- sapply(c(y ~ total, y ~ total + group, y ~ total * group), function(model) {
    if (item %in% dichotomous) return(deviance(glm(model, binomial)))
    deviance(MASS::polr(model, control = list(reltol = 1e-14)))
  })
  c(lr_uniform_chi2 = deviances[1] - deviances[2], lr_nonuniform_chi2 = deviances[2] - deviances[3])
})

save("trend_and_split", names(items), function(item) {
  split <- maxstat_test(y ~ age | stratum, with_equals(item), minprob = 0.01)
  c(trend_chi2 = unname(statistic(independence_test(y ~ rank | stratum, with_equals(item))))^2,
    split_chi2 = statistic(split)^2, split_at = unname(split@estimates$estimate$cutpoint) + 1)
})

save("sibtest", names(items), function(item) {
  studied <- match(item, names(items))
  test <- SIBTEST(items, group, focal_name = "F", suspect_set = studied,
                  match_set = seq_along(items)[-studied], Jmin = 5)["SIBTEST", ]
  c(sib_beta = test$beta, sib_se = test$SE, sib_p = test$p)
})

fit <- function(equal, type, ...) {
  multipleGroup(items, 1, group, itemtype = type, invariance = c(equal, "free_means", "free_var"),
                TOL = 1e-6, verbose = FALSE, technical = list(NCYCLES = 5000), ...)
}
studied <- c("Q02", "Q05", "Q11")
anchor <- setdiff(names(items), studied)
for (type in c("graded", "gpcm")) {
  baseline <- fit(anchor, type)
  save(paste0("lrt_", type), c(studied, "Q01"), function(item) {
    other <- fit(if (item %in% anchor) setdiff(anchor, item) else c(anchor, item), type)
    is_free <- if (item %in% anchor) other else baseline
    slopes <- sapply(coef(is_free, simplify = TRUE), function(of) of$items[item, "a1"])
    c(lrt_chi2 = 2 * abs(extract.mirt(baseline, "logLik") - extract.mirt(other, "logLik")),
      irt_slope_ref = slopes[["M"]], irt_slope_focal = slopes[["F"]])
  })
}

# mirt gives a figure for each category. The item's is their root mean square.
misfit <- lapply(RMSD_DIF(fit(names(items), "graded")), as.matrix)
save("rmsd", names(items), function(item) {
  pooled <- sapply(misfit, function(of) sqrt(mean(of[item, ]^2, na.rm = TRUE)))
  c(rmsd_ref = pooled[["M"]], rmsd = pooled[["F"]])
})

baseline <- fit(anchor, "graded", SE = TRUE)
gap <- coef(baseline, printSE = TRUE)$F$GroupPars[, "MEAN_1"]
write.csv(data.frame(latent_gap = gap[["par"]], latent_gap_se = gap[["SE"]]), "latent_gap.csv",
          row.names = FALSE)
parameters <- do.call(rbind, lapply(c(studied, "Q01", "Q07", "Q12"), function(item) {
  is_free <- if (item %in% anchor) fit(setdiff(anchor, item), "graded", SE = TRUE) else baseline
  do.call(rbind, lapply(levels(group), function(level) {
    figures <- coef(is_free, printSE = TRUE, IRTpars = TRUE)[[level]][[item]]
    name <- c("slope", paste0("threshold_", seq_len(ncol(figures) - 1)))
    data.frame(item, group = level, name, estimate = figures["par", ], se = figures["SE", ])
  }))
}))
write.csv(format(parameters, digits = 6), "parameters.csv", row.names = FALSE)

rated <- read.csv("rated.csv")
ratings <- do.call(rbind, lapply(1:4, function(task) do.call(rbind, lapply(1:2, function(reading) {
  column <- function(kind) rated[[sprintf("Q%d_%s%d", task, kind, reading)]]
  data.frame(id = rated$id, group = rated$group, task = paste0("Q", task),
             rater = column("rater"), score = column("score"))
}))))
by_rater <- reshape(ratings, direction = "wide", idvar = c("id", "group", "rater"), timevar = "task")
by_rater <- by_rater[order(by_rater$id), ]
facets <- tam.mml.mfr(by_rater[startsWith(names(by_rater), "score")], facets = by_rater["rater"],
                      pid = by_rater$id, formulaA = ~ item + item:step + rater,
                      formulaY = ~ group, dataY = rated[order(rated$id), ], verbose = FALSE)$xsi.facets
facets <- facets[facets$facet == "rater", ]
write.csv(data.frame(rater = sub("rater", "", facets$parameter), severity = signif(facets$xsi, 6)),
          "severity.csv", row.names = FALSE)
