test_that("a list is the same study as its TOML file", {
  need_binary()
  use_folder()
  use_options(OutDec = ",", scipen = -5)
  writeLines(c(
    "methods = ['cox']", "replicates = 10", "estimands = { names = ['rmst-difference'], horizon = 24 }", "[scenario]",
    "time_unit = 'months'", "current.patients = 60", "baseline = { model = 'exponential', median = 12.5 }",
    "cutoff.follow_up = 24", "grid = [{ key = 'effects.treatment.hazard_ratio', values = [1, 0.6] }]"
  ), "-my study.toml")
  from_file <- quietly(run("-my study.toml"))
  title <- "\"A\" \\ caf\u00e9"
  study <- small_study(methods = "cox", title = title, aims = "a\nb", scenario = list(baseline = list(median = 12.5)))
  study$scenario$current$patients <- c(named = 60)
  from_list <- quietly(run(study))
  expect_identical(summary(from_list), summary(from_file))
  expect_setequal(list.files("runs"), c("-my study", "study"))
  expect_match(npleap("status", "runs/study")$printed[1], title, fixed = TRUE)
})

test_that("a list that cannot be TOML is refused by its place", {
  need_binary()
  expect_error(generate(small_study(seed = NA)), "`config$seed` has a missing value", fixed = TRUE)
  expect_error(generate(small_study(scenario = list(smoothing = mean))), "config$scenario$smoothing", fixed = TRUE)
  expect_error(generate(list(seed = 1, 2)), "name them all")
  expect_error(generate(list(seed = 1, seed = 2)), "`seed` twice")
  expect_error(generate(small_study(replicats = 3)), "^`config`.*replicats", class = "npleap_error")
  expect_error(generate(3), "named list")
})

test_that("data frames and relative paths in a list work, and the same list resumes", {
  need_binary()
  use_folder()
  utils::write.csv(trial["age"], "pool.csv", row.names = FALSE)
  study <- small_study(
    methods = "pooled", matching = list(covariates = "age"),
    scenario = list(current = list(covariates = "pool.csv"), historical = list(file = old))
  )
  quietly(run(study, "run"))
  expect_match(quietly(run(study, "run", dry_run = TRUE))$printed[1], "Keeps 20 stored fits and computes 0")
  expect_equal(nrow(estimates(quietly(resume("run", replicates = 12)))), 24)
  expect_equal(sort(quietly(generate(study, scenario = "hazard_ratio=1"))$historical$time), sort(old$time))
})

test_that("a run gives its summary, estimates and report, also when opened later", {
  need_binary()
  use_folder()
  result <- quietly(run(small_study(), "run"))
  rows <- estimates(result, method = "cox", scenario = "hazard_ratio=1")
  expect_equal(rows$replicate, 1:10)
  expect_equal(summary(result)$bias[2], mean(rows$estimate))
  expect_identical(summary(quietly(open_run("run"))), summary(result))
  expect_output(print(result), "Coverage")
  unlink("run/report.html")
  expect_true(file.exists(quietly(report(result, browse = FALSE))))
  expect_error(open_run("nowhere"), "nowhere", class = "npleap_error")

  data <- quietly(generate(small_study(), scenario = "hazard_ratio=1", replicate = 3))
  fit <- cox(data$current, estimands = "rmst-difference", rmst_horizon = 24)
  expect_equal(fit$estimate[1], rows$estimate[3])
})

test_that("a shard is summarised when asked", {
  need_binary()
  use_folder()
  shard <- quietly(run(small_study(), "run", shard = "1/2"))
  expect_true(all(quietly(summary(shard))$partial == 1))
})

test_that("calibrate() gives a data frame", {
  need_binary()
  use_folder()
  result <- quietly(run(small_study(replicates = 100, decision = list(estimand = "rmst-difference")), "run"))
  thresholds <- function(level) quietly(calibrate(result, level = level))$threshold
  expect_true(all(thresholds(0.3) < thresholds(0.05)))
  expect_true(all(c("type I error", "power", "cox") %in% texts_of(plot(result))))
  expect_true(all(c("type I error", "power", "cox") %in% texts_of(plot(quietly(calibrate(result, level = 0.1))))))
})

test_that("size() gives the sizes that the program wrote", {
  need_binary()
  use_folder()
  study <- small_study(methods = "cox", decision = list(estimand = "rmst-difference"))
  sizes <- quietly(size(study, power = 0.7, replicates = 100))
  expect_equal(sizes$patients, utils::read.csv("runs/study-size/size.csv")$patients)
  expect_gte(sizes$power, 0.7)
  expect_match(utils::capture.output(print(sizes)), "70% power", all = FALSE)
  expect_true(all(c("patients", "cox") %in% texts_of(plot(sizes))))
  expect_error(estimates(sizes), "run() the study", fixed = TRUE, class = "npleap_error")
  quietly(report(sizes, "size.html"))
  expect_match(readLines("size.html", warn = FALSE), "The trial will randomise", all = FALSE)
})
