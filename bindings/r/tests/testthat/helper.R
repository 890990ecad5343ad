# A binary that is named must work: only its absence skips a test.
need_binary <- function() {
  if (!nzchar(Sys.getenv("NPLEAP_BINARY"))) {
    testthat::skip_if(is.null(npleap_binary(required = FALSE)), "there is no npleap program")
  }
}

clone_file <- function(...) {
  testthat::skip_if_not(nzchar(Sys.getenv("NPLEAP_CLONE")), "NPLEAP_CLONE does not name a clone")
  file.path(Sys.getenv("NPLEAP_CLONE"), ...)
}

# Runs `undo` when the calling test ends.
at_end <- function(undo, frame) {
  do.call(on.exit, list(as.call(list(undo)), add = TRUE, after = FALSE), envir = frame)
}

use_options <- function(..., frame = parent.frame()) {
  old <- options(...)
  at_end(function() options(old), frame)
}

use_variables <- function(..., frame = parent.frame()) {
  old <- Sys.getenv(...names(), NA, names = TRUE)
  Sys.setenv(...)
  at_end(function() {
    Sys.unsetenv(names(old))
    if (!all(is.na(old))) do.call(Sys.setenv, as.list(old[!is.na(old)]))
  }, frame)
}

use_locale <- function(locale, frame = parent.frame()) {
  old <- Sys.getlocale("LC_CTYPE")
  at_end(function() Sys.setlocale("LC_CTYPE", old), frame)
  testthat::skip_if_not(nzchar(suppressWarnings(Sys.setlocale("LC_CTYPE", locale))), "the locale is missing")
}

# Every test that writes does so under a name that a shell would misread.
use_folder <- function(frame = parent.frame()) {
  folder <- tempfile("it's a \"$folder\" ")
  dir.create(folder)
  old <- setwd(folder)
  at_end(function() {
    setwd(old)
    unlink(folder, recursive = TRUE)
  }, frame)
  getwd()
}

write_program <- function(path, ...) {
  dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
  writeLines(c("#!/bin/sh", ...), path)
  Sys.chmod(path, "755")
  normalizePath(path)
}

this_version <- function() {
  paste("npleap", utils::packageVersion("npleap"))
}

# A stand-in for npleap, in the working directory, that passes the check of its version and then runs these lines.
use_mock <- function(..., frame = parent.frame()) {
  version <- paste0("case \"$*\" in *--version) echo ", this_version(), "; exit;; esac")
  use_options(npleap.binary = write_program("./mock", version, ...), frame = frame)
}

quietly <- function(code) {
  suppressWarnings(suppressMessages(code, classes = "npleap_message"), classes = "npleap_warning")
}

scratch_folders <- function() {
  list.files(tempdir(), "^npleap-[0-9a-f]+$")
}

patients <- function(count, seed, arms = 0:1) {
  set.seed(seed)
  age <- stats::rnorm(count, 55 + 3 * seed, 8)
  site <- rep_len(c(1, 2, 3, 3, 10), count)
  time <- stats::rexp(count, 0.08 * exp(0.03 * (age - 60) + 0.5 * (site == 2)))
  data.frame(time = pmin(time, 30), event = as.integer(time < 30), arm = rep_len(arms, count), age, site)
}

trial <- patients(80, 1)
old <- patients(60, 2, arms = 0)

cox <- function(..., methods = "cox") {
  quietly(analyze(..., time_unit = "months", times = 12, methods = methods))
}

coefficient <- function(fit) {
  fit$estimate[fit$estimand == "log-hazard-ratio"]
}

small_study <- function(...) {
  study <- list(
    methods = c("km", "cox"),
    replicates = 10,
    estimands = list(names = "rmst-difference", horizon = 24),
    scenario = list(
      time_unit = "months",
      current = list(patients = 60),
      baseline = list(model = "exponential", median = 12),
      cutoff = list(follow_up = 24),
      grid = list(key = "effects.treatment.hazard_ratio", values = c(1, 0.6))
    )
  )
  utils::modifyList(study, list(...))
}

wait_until <- function(is_done, seconds = 60) {
  deadline <- Sys.time() + seconds
  while (!is_done() && Sys.time() < deadline) Sys.sleep(0.02)
  testthat::expect_true(is_done())
}

# Starts another R session on these lines, and returns its process id.
start_session <- function(...) {
  libraries <- paste0(".libPaths(", deparse1(.libPaths()), ")")
  binary <- paste0("options(npleap.binary = ", deparse1(npleap_binary()), ")")
  announce <- "writeLines(c(Sys.getpid(), tempdir()), 'part'); invisible(file.rename('part', 'session'))"
  writeLines(c(libraries, binary, announce, ...), "session.R")
  rscript <- file.path(R.home("bin"), "Rscript")
  system2(rscript, "session.R", stdout = "session.log", stderr = "session.log", wait = FALSE)
  wait_until(function() file.exists("session"))
  as.integer(readLines("session")[1])
}

# The texts that a plot draws.
texts_of <- function(plot) {
  path <- tempfile(fileext = ".pdf")
  on.exit(unlink(path))
  grDevices::pdf(path, compress = FALSE, useKerning = FALSE)
  tryCatch(plot, finally = grDevices::dev.off())
  lines <- grep(") Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  sub("^[^(]*\\((.*)\\) Tj$", "\\1", lines)
}

use_no_binary <- function(frame = parent.frame()) {
  folder <- use_folder(frame)
  use_options(npleap.binary = NULL, frame = frame)
  # Only the tools that the package and the mocks call are on the PATH.
  dir.create("tools")
  file.symlink(Sys.which(c("sh", "mv", "rm", "mkdir", "cp")), "tools")
  use_variables(
    NPLEAP_BINARY = "", R_USER_DATA_DIR = file.path(folder, "data"), CARGO_HOME = file.path(folder, "cargo"),
    PATH = file.path(folder, "tools"), frame = frame
  )
}

# A mock that takes a moment to save, so a caller that does not wait finds no file.
use_slow_saver <- function(frame = parent.frame()) {
  use_mock(
    "trap 'sleep 0.3; : >saved; exit 143' TERM", ": >running", "printf 'warning\\tbegun\\n' >&2",
    "for _ in $(seq 600); do sleep 0.1; done",
    frame = frame
  )
}

# What serve() answers and logs, with files in place of the two pipes.
served <- function(fit, seeds = 1, current = trial, levels = list()) {
  use_folder()
  requests <- file("requests", "wb")
  for (id in seq_along(seeds)) {
    request <- list(seed = seeds[id], levels = levels)
    task <- list(id = id, request = request, current = current, historical = utils::head(current, 0))
    serialize(task, requests, version = 2)
  }
  close(requests)
  use_variables(NPLEAP_REQUESTS = "requests", NPLEAP_ANSWERS = "answers")
  log <- utils::capture.output(serve(fit), type = "message")
  list(answers = readLines("answers", encoding = "UTF-8"), log = log)
}
