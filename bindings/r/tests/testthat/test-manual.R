test_that("the manual's walk-through runs from a trial's data to its reports", {
  need_binary()
  skip_if_not_installed("posterior")
  page <- readLines(clone_file("docs", "r.md"), encoding = "UTF-8")
  fences <- which(startsWith(page, "```"))
  code <- unlist(lapply(which(page == "```r"), function(start) page[(start + 1):(min(fences[fences > start]) - 1)]))
  code <- sub("replicates = 2000", "replicates = 200", sub("ess = 10000", "ess = 200", code))
  use_folder()
  session <- new.env(parent = globalenv())
  texts_of(utils::capture.output(quietly(source(exprs = parse(text = code), local = session, print.eval = TRUE))))
  expect_setequal(session$fit$method, c("cox", "bnp", "np-leap-scaled"))
  expect_match(readLines("analysis.html", warn = FALSE), "log(bmi)", fixed = TRUE, all = FALSE)
  expect_match(readLines("design.html", warn = FALSE), "pooled", all = FALSE)
})

test_that("the manual's own method is the pooled Cox regression", {
  need_binary()
  skip_if_not_installed("survival")
  page <- readLines(clone_file("docs", "own-method.md"), encoding = "UTF-8")
  script <- page[(which(page == "```r") + 1):(which(page == "```")[1] - 1)]
  use_folder()
  writeLines(script, "mine.R")
  study <- list(
    methods = c("pooled", "mine"), method = list(mine = list(command = c("Rscript", "mine.R"))), replicates = 3,
    estimands = list(names = list("log-hazard-ratio"), horizon = 24),
    scenario = list(
      time_unit = "months", current = list(patients = 60), historical = list(patients = 40, set = "redrawn"),
      baseline = list(model = "exponential", median = 12), cutoff = list(follow_up = 24)
    )
  )
  rows <- estimates(quietly(run(study, "run", allow_commands = TRUE, threads = 1)))
  columns <- c("estimate", "se", "lower", "upper")
  by_method <- lapply(split(rows[columns], rows$method), function(part) unname(as.matrix(part)))
  expect_equal(nrow(by_method$mine), 3)
  expect_equal(by_method$mine, by_method$pooled, tolerance = 1e-6)

  writeLines(page[(which(page == "```toml") + 1):(which(page == "```")[2] - 1)], "study.toml")
  utils::write.csv(trial, "trial.csv", row.names = FALSE)
  words <- scan(text = page[grep("^    npleap analyze", page) + 0:1], what = "", quiet = TRUE)
  fit <- tables(quietly(npleap("analyze", words[!words %in% c("npleap", "analyze", "\\")])))$estimates
  expect_equal(fit$estimate[fit$method == "mine"], coefficient(cox(trial)), tolerance = 1e-6)
})
