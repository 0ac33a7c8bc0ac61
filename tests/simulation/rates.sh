#!/usr/bin/env bash
# The figures of docs/validation.md that `difscreen power` gives, in the order of its rows:
#   tests/simulation/rates.sh SECTION [further options, such as --flag-on firm]
# shellcheck disable=SC2086  # The designs are lists of options.
set -euo pipefail

section=$1
further=("${@:2}")
rates() { difscreen power --replications 500 "$@" "${further[@]}"; }

gap="-g R:2000 -g F:2000:-0.5"
four="--model 3pl --dif 5,15,25,35:delta"

verdicts() {
  local steps="-g R:1000 -g F:1000:-0.5 --model rating --items 10 --dif 3,8:steps"
  rates -g R:3000 -g F:3000:-1 --model 3pl --items 20 --hard-last --dif 1,2:delta:1.5
  rates -g R:3000 -g F:1500:-1.5 --model 3pl --items 15 --hard-last --dif 14,15:delta
  rates $steps:0/0/0/1.2
  rates $steps:-1/-0.5/0.5/1
  rates -g R:50 -g F:50:-0.5 --model rating --items 120 --dif 1-4:delta:-4
  rates -g R:60 -g F:60:-0.5 --model rating --items 20 --dif 5,15:delta:-3
}

imperfect() {
  local ratings="$gap --model rating --items 20"
  local booklets="$gap $four --hard-last --booklet 1-28:0.2,0.8 --booklet 13-40:0.8,0.2"
  rates --model 3pl --dif 5,15:delta --dif 25,35:delta:1.5
  rates $gap $four --omit R:0.02 --omit F:0.15
  rates $ratings --dif 5,10,15:uniform --omit R:0.02 --omit F:0.12
  rates $gap $four --hard-last --stop-early R:0.1 --stop-early F:0.5
  rates -g R:6000 -g F:3000:-0.7 --model 3pl --items 100 --adaptive 30 --dif 1-10:delta
  rates $booklets
  rates $booklets --form form
  rates -g R:1000 -g F:1000:-0.5 --model 3pl --dif 1-16:delta:-3.5
  rates -g R:1000 -g F:150:-0.5 --model 3pl --dif 5,15,25,35:delta:-2
  rates -g R:30 -g F:30:-0.3 --model 3pl --items 30
  rates $gap --model 3pl --dif 5,15,25,35:crossing:0.45
  rates $ratings --dif 5,10,15:crossing:0.45
}

# The exams in which the plain total of all items does not match equals.
unmatched() {
  rates -g R:400 -g F:300:-0.5 --model 3pl --items 20 --points 2,4,10 --points 5,15:5 \
    --dif 5,15:delta:-2
  rates -g R:3000 -g F:3000:-1 --model 3pl --items 11 --polytomous 1 --categories 36
  rates $gap/0.2 $four --subtests 2 --scale Q01:Q20 --scale Q21:Q40
  rates $gap -g language=first:0.9/0.5 -g language=second:0.1/0.5 --model 3pl \
    --dif 1-5:delta:-3:second --dif 15,25,35:delta --control language
  rates -g R:7500 -g F:7500:-0.5 --model 3pl --items 800 --bank 30 --dif 1-40:delta:-2 \
    --replications 50
  rates -g R:3000 -g F:1500:-1.5 --model 3pl --items 15 --hard-last --dif 4,5:delta
}

clearing() {
  rates --model 3pl -g R:60 -g F:60:-0.5 --items 20 --dif 5,15:delta
  rates --model 3pl -g R:300 -g F:300:-0.5 --items 30 --dif 5,15:delta
  rates --model 3pl -g R:1000 -g F:1000:-0.5 --items 40 --dif 5,15:delta
  rates --model 3pl -g R:300 -g F:300:-0.5 --items 20 --dif 1-6:delta
}

schools() {
  rates -g R:500 -g F:500 --schools 20:0.8
}

measurement() {
  local exam="--model 3pl --items 20"
  local age="--continuous age:-0.3 --dif 5,15:delta"
  rates $exam $age:-2:age=71.. --sizes 1500
  rates $exam $age:-2:age=71.. --sizes 1500 --model rating
  rates $exam $age:-2:age=..27,71.. --sizes 1500
  rates $exam $age:-1.5:age --sizes 1000
  rates $exam --continuous age:-0.5 --sizes 10000 --replications 200
}

false_positives() {
  rates -g R:1000 -g F:700:0 --tests all
  rates -g R:1000 -g F:700:-1 --tests all
  rates -g R:1000 -g F:700:-0.5 --omit R:0.02 --omit F:0.15 --tests all
}

"$section"
