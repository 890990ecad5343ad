test_that("a data frame gives the same digits as the program on its file", {
  need_binary()
  use_folder()
  use_options(OutDec = ",", scipen = -5)
  writeLines(c("time,event,arm", sprintf("%.17g,%d,%d", trial$time, trial$event, trial$arm)), "trial.csv")
  fit <- cox(trial)
  expect_s3_class(fit, "data.frame")
  expect_identical(fit$estimate, cox("trial.csv")$estimate)
  expect_equal(list.files(), "trial.csv")
  expect_length(scratch_folders(), 0)
})

test_that("ordinary data frames are read", {
  need_binary()
  odd <- trial
  odd$time <- as.difftime(trial$time * 365.25 / 12, units = "days")
  odd$event <- trial$event == 1
  odd$arm <- ordered(trial$arm, labels = c("Placebo", "Drug"))
  odd$models <- rep(list(globalenv(), mean), 40)
  odd$day <- as.POSIXlt("2020-01-01", "UTC")
  odd$both <- cbind(trial$age, trial$age)
  odd <- cbind(odd, note = "a", note = "b")
  class(odd) <- c("tbl_df", "tbl", "data.frame")
  expect_equal(cox(odd, control = "Placebo")$estimate, cox(trial)$estimate)
  expect_error(cox(odd, control = "Placebo", adjust_for = "models"), "list")
  expect_error(cox(transform(trial, time = as.Date("2020-01-01") + 1:80)), "date")
})

test_that("haven's labels and missing values are kept", {
  need_binary()
  skip_if_not_installed("haven")
  labelled <- trial
  labelled$arm <- haven::labelled(2 - trial$arm, c(Drug = 1, Placebo = 2))
  labelled$age <- haven::labelled_spss(replace(trial$age, 1, 999), na_values = 999)
  expect_equal(
    cox(Surv(time, event) ~ arm + age, labelled, control = "Placebo", drop_missing = TRUE)$estimate,
    cox(trial[-1, ], adjust_for = "age")$estimate
  )
})

test_that("a factor whose levels are numbers stays a factor", {
  need_binary()
  expected <- coefficient(cox(transform(trial, site = letters[site]), adjust_for = "site"))
  numbered <- transform(trial, site = factor(site))
  expect_equal(coefficient(cox(numbered, adjust_for = "site")), expected)
  expect_equal(coefficient(cox(numbered, config = list(adjust_for = "site"))), expected)
  expect_gt(abs(coefficient(cox(trial, adjust_for = "site")) - expected), 1e-4)
})

test_that("text outside ASCII survives in any encoding and locale", {
  need_binary()
  use_folder()
  latin1 <- function(text) iconv(text, "UTF-8", "latin1")
  accented <- transform(trial, arm = factor(arm, labels = latin1(c("t\u00e9moin", "trait\u00e9"))))
  names(accented)[4] <- names(old)[4] <- latin1("\u00e2ge")
  old$arm <- NULL
  old$id <- paste0("\u60a3\u8005", 1:60)
  studies <- stats::setNames(list(old[1:30, ], old[31:60, ]), c("Z\u00fcrich", "a.b c"))
  for (locale in c("C", Sys.getlocale("LC_CTYPE"))) {
    use_locale(locale)
    fit <- cox(accented, studies, control = "t\u00e9moin", match_on = "\u00e2ge", methods = "leap", ess = 100)
    expect_setequal(tables(fit)$exchangeability$id, old$id)
    expect_setequal(tables(fit)$exchangeability$study, names(studies))
    expect_equal(unique(tables(fit)$balance$covariate), "\u00e2ge")
  }
})

test_that("historical studies take their names from the list", {
  need_binary()
  use_folder()
  utils::write.csv(old[31:60, ], "b.csv", row.names = FALSE)
  fit <- cox(trial, list(east = old[1:30, ], west = "b.csv"), methods = "leap", ess = 100)
  expect_true(all(c("gamma-east", "gamma-west") %in% fit$estimand))
  expect_setequal(tables(fit)$rows$file, c("current", "historical$east", "b.csv"))
  expect_error(cox(trial, list(old, old)), "needs a name")
  expect_error(cox(trial, list(a = old, a = old)), "different names")
  expect_error(cox(trial, list("../a" = old)), "slash")
  expect_error(cox(trial, as.matrix(old)), "must be a data frame")
  expect_error(cox(as.matrix(trial)), "first argument")
})

test_that("a result prints npleap's tables only while it is unchanged", {
  need_binary()
  fit <- cox(trial)
  expect_output(print(fit), "P\\(benefit\\)")
  expect_equal(class(fit[1:2, ]), "data.frame")
  expect_identical(fit[, "se"], fit$se)
  expect_true(all(grepl("difference|ratio", summary(fit)$estimand)))
  expect_equal(estimates(fit, estimand = "log-hazard-ratio")$estimate, coefficient(fit))
  expect_error(estimates(fit, method = "km"), "among `cox`")
  fit$estimate <- 123456
  expect_output(print(fit), "123456")
})

test_that("an analysis carries its report", {
  need_binary()
  use_folder()
  first <- cox(trial, out = "analysis")
  expect_equal(report(first, browse = FALSE), file.path(getwd(), "analysis", "report.html"))
  page <- readLines("analysis/report.html", warn = FALSE)
  cox(trial[1:40, ], out = "analysis")
  expect_identical(readLines(report(first, browse = FALSE), warn = FALSE), page)
  expect_error(report(first, "missing/report.html"), "folder that exists")
})

test_that("posterior takes the draws, chain by chain", {
  need_binary()
  skip_if_not_installed("posterior")
  fit <- cox(trial, old, methods = c("vague", "leap"), ess = 200)
  expect_error(draws(fit), "`vague`, `leap`")
  expect_error(draws(cox(trial)), "no draws")
  expect_false("gamma" %in% names(draws(fit, "vague")))
  own <- posterior::as_draws_df(fit, method = "leap")
  expect_equal(posterior::nchains(own), 4)
  gamma <- posterior::extract_variable_matrix(own, "gamma")
  row <- estimates(fit, method = "leap", estimand = "gamma")
  expect_equal(c(mean(gamma), posterior::rhat(gamma)), c(row$estimate, row$rhat), tolerance = 1e-4)

  single <- cox(trial, methods = "vague", ess = 200)
  expect_equal(posterior::as_draws_array(single), posterior::as_draws_array(draws(single)))
  expect_true("rmst-difference-12" %in% posterior::summarise_draws(single, "mean")$variable)
})

test_that("FALSE is a value where the flag takes one", {
  need_binary()
  reversed <- transform(trial, event = event == 0)
  expect_equal(cox(reversed, event_value = FALSE, drop_missing = FALSE)$estimate, cox(trial)$estimate)
})

test_that("a factor with numbered levels is a factor, also in a file", {
  need_binary()
  use_folder()
  saveRDS(transform(trial, site = factor(site)), "trial.rds")
  expected <- cox(transform(trial, site = letters[site]), adjust_for = "site")$estimate
  expect_equal(cox("trial.rds", adjust_for = "site")$estimate, expected)
})

test_that("an analysis that compares no arms has a summary", {
  need_binary()
  expect_equal(summary(cox(trial, methods = "km", estimands = "survival-control"))$estimand, "survival-control")
})
