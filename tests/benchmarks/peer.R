# What users would run in R instead: Rscript peer.R mh|lrt FILE
# FILE has 0/1 items named Q…, none missing, and a column `group` with the value "reference".
arguments <- commandArgs(trailingOnly = TRUE)
exam <- read.csv(arguments[2])
items <- exam[startsWith(names(exam), "Q")]
group <- factor(exam$group != "reference", c(FALSE, TRUE), c("reference", "focal"))

# Each item's p, matched on the anchor and the item itself.
mantel_haenszel <- function(in_anchor) {
  anchor_score <- rowSums(items[in_anchor])
  mapply(function(answers, is_counted) {
    counts <- table(group, factor(answers, 0:1), anchor_score + if (is_counted) 0 else answers)
    counts <- counts[, , apply(counts, 3, sum) > 1]  # R refuses a stratum of one
    mantelhaen.test(counts + 0)$p.value  # whole numbers would overflow in a large exam
  }, items, in_anchor)
}

purified <- function() {
  if (requireNamespace("difR", quietly = TRUE)) {
    message("The peer is difR's difMH.")
    return(difR::difMH(items, group, focal.name = "focal", purify = TRUE)$p.value)
  }
  message("difR is not installed, so the peer is a loop over mantelhaen.test.")
  in_anchor <- rep(TRUE, ncol(items))
  for (round in 1:10) {  # difR's limit
    p <- mantel_haenszel(in_anchor)
    if (all((p >= 0.05) == in_anchor)) break
    in_anchor <- p >= 0.05
  }
  p
}

# Each item is freed in turn from a 2PL in which all are equal. There is no purification.
likelihood_ratio <- function() {
  equal <- c(names(items), "free_means", "free_var")
  baseline <- mirt::multipleGroup(items, 1, group, invariance = equal, verbose = FALSE)
  mirt::DIF(baseline, c("a1", "d"), scheme = "drop", verbose = FALSE)$p
}

p <- switch(arguments[1], mh = purified(), lrt = likelihood_ratio())
write.csv(data.frame(item = names(items), p), "peer.csv", row.names = FALSE)
