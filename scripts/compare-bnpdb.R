#!/usr/bin/env Rscript
# Times an installed bnpdb beside npleap on one core, on a seeded panel of trials from the paper's nine scenarios.
# Usage, from the repository's root: Rscript scripts/compare-bnpdb.R [NPLEAP] [TRIALS_PER_SCENARIO]

if (!requireNamespace("bnpdb", quietly = TRUE)) {
  message("The R package bnpdb is not installed, so there is nothing to compare with.")
  message("Install GSK-Biostatistics/bnpdb, or point R_LIBS at the library that holds it.")
  quit(status = 1)
}
timed <- new.env()
source("scripts/timing.R", local = timed)
peer <- new.env()
source("scripts/bnpdb.R", local = peer)
arguments <- commandArgs(trailingOnly = TRUE)
npleap <- if (length(arguments) > 0) arguments[1] else "target/release/npleap"
per_scenario <- if (length(arguments) > 1) as.integer(arguments[2]) else 2
set.seed(1)
options(width = 140)

config <- "configs/paper.toml"
has_level <- function(level) system2(npleap, c("methods", "--simd", level), stdout = FALSE, stderr = FALSE) == 0
levels <- Filter(has_level, c("avx2", "avx512", "neon"))

# The peer runs until its ESS can be estimated, within these numbers of fits.
least_peer_ess <- 200
peer_fits <- 2:5

# No two trials share a replicate, and so no two share their current patients.
write_trial <- function(scenario, replicate) {
  folder <- tempfile()
  timed$run_npleap(npleap, "generate", config, "--scenario", scenario, "--replicate", replicate, "--out", folder)
  files <- file.path(folder, c("current.csv", "historical.csv"))
  historical <- read.csv(files[2])
  write.csv(historical[historical$matched == 1, ], files[2], row.names = FALSE)
  list(name = sprintf("%s #%d", scenario, replicate), files = files)
}

# One long fit, so that the command's start counts for little.
fit_ours <- function(trial, method, covariates, level) {
  adjustment <- if (length(covariates) > 0) c("--adjust-for", paste(covariates, collapse = ","))
  ours <- timed$run_npleap(
    npleap, "analyze", "--current", trial$files[1], "--historical", trial$files[2], "--time-unit", "months",
    "--times", "12", "--methods", method, "--estimands", "survival-difference", "--ess", "30000", "--format", "csv",
    "--simd", level, adjustment
  )
  row <- read.csv(text = ours$output)[1, ]
  c(estimate = row$estimate, speed = row$ess / ours$seconds)
}

# The programs take turns, so that a change in the machine's speed falls on both.
compare_trial <- function(trial, method, covariates) {
  problem <- peer$problem(trial$files, covariates, scaled = method == "np-leap-scaled")
  fits <- list()
  ours <- list()
  repeat {
    is_first <- length(fits) == 0
    fits <- c(fits, list(peer$fit(problem, with_averaging = is_first)))
    if (length(ours) < 2) {
      ours <- c(ours, list(sapply(levels, function(level) fit_ours(trial, method, covariates, level))))
    }
    draws <- sapply(fits, `[[`, "draws")
    ess <- posterior::ess_basic(draws)
    if (length(fits) >= min(peer_fits) && (ess >= least_peer_ess || length(fits) == max(peer_fits))) break
  }
  ours <- Reduce(`+`, ours) / length(ours)
  sampling <- mean(sapply(fits, `[[`, "sampling"))
  seconds <- sampling + fits[[1]]$averaging
  result <- data.frame(
    trial = trial$name, level = levels, ours = ours["estimate", ], peer = mean(draws), peer_ess = ess,
    peer_seconds = seconds, speed = ours["speed", ], ratio = ours["speed", ] * seconds * length(fits) / ess,
    row.names = NULL
  )
  result$to_sampling <- result$ratio * sampling / seconds
  result
}

report <- function(title, results) {
  cat("\n", title, "\n", sep = "")
  print(results, digits = 3, row.names = FALSE)
  geometric_mean <- function(values) exp(mean(log(values)))
  for (level in levels) {
    own <- results[results$level == level, ]
    sure <- own[own$peer_ess >= least_peer_ess, ]
    cat(sprintf(
      "%s, %s: %.0f effective draws per second; ratio at least %.0f, geometric mean %.0f (%.0f and %.0f %s); %d %s\n",
      title, level, geometric_mean(own$speed), min(sure$ratio), geometric_mean(sure$ratio), min(sure$to_sampling),
      geometric_mean(sure$to_sampling), "to its sampling alone", nrow(own) - nrow(sure),
      "left out for the peer's low ESS"
    ))
  }
}

# A replicate of the paper's eight methods, between fits of the peer.
compare_study <- function(trial) {
  problem <- peer$problem(trial$files, character(), scaled = FALSE)
  prepared <- tempfile()
  replicates <- 200
  timed$run_npleap(npleap, "run", config, "--out", prepared, "--replicates", replicates, "--prepare-only")
  for (level in levels) {
    copy <- tempfile()
    dir.create(copy)
    file.copy(prepared, copy, recursive = TRUE)
    peer_seconds <- function() replicate(2, peer$fit(problem, with_averaging = FALSE)$sampling)
    before <- peer_seconds()
    ours <- timed$run_npleap(npleap, "resume", file.path(copy, basename(prepared)), "--simd", level)
    fit <- mean(c(before, peer_seconds()))
    each <- ours$seconds / (9 * replicates)
    cat(sprintf("A replicate of eight methods, %s: %.1f ms, or 1/%.0f of %.2f s\n", level, 1e3 * each, fit / each, fit))
  }
}

grid <- expand.grid(drift = c(-0.5, 0, 0.5), gamma = c(0, 0.5, 1))
scenarios <- rep(sprintf("gamma=%g,drift=%g", grid$gamma, grid$drift), per_scenario)
panel <- Map(write_trial, scenarios, seq_along(scenarios))
compare_study(panel[[1]])
for (covariates in list(character(), c("age", "male", "bmi"))) {
  # The peer is far slower with covariates, so it gets one trial of each scenario.
  trials <- if (length(covariates) > 0) panel[seq_len(nrow(grid))] else panel
  for (method in c("np-leap", "np-leap-scaled")) {
    title <- sprintf("%s with %d covariates", method, length(covariates))
    results <- do.call(rbind, lapply(trials, compare_trial, method, covariates))
    report(title, results)
  }
}
