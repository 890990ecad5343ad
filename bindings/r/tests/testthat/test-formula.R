test_that("a formula means what it does to coxph()", {
  need_binary()
  skip_if_not_installed("survival")
  data <- transform(trial, days = time * 30.4, status = event + 1, group = c("b", "a")[arm + 1])
  data$outcome <- survival::Surv(data$time, data$event)
  cut_off <- 60
  formulas <- list(
    survival::Surv(days / 30.4, status == 2) ~ arm + log(age) + factor(site),
    survival::Surv(event = status, time = time) ~ I(group == "a") + poly(age, 2),
    survival::Surv(time) ~ arm + (age > cut_off) + cut(site, c(0, 1, 2, 10)),
    outcome ~ arm + I(age^2)
  )
  for (formula in formulas) {
    expect_equal(coefficient(cox(formula, data)), stats::coef(survival::coxph(formula, data))[[1]], tolerance = 1e-6)
  }
})

test_that("a term means the same in every study, and historical data need no arm", {
  need_binary()
  pooled <- function(...) cox(..., methods = "pooled")$estimate
  expected <- pooled(trial, old, adjust_for = "age")
  old$arm <- NULL
  expect_equal(pooled(data = trial, historical = old, formula = Surv(time, event) ~ arm + scale(age)), expected)
  expect_equal(pooled(Surv(time, event) ~ (arm == 1) + age, trial, list(earlier = old)), expected)
  names(trial)[3] <- "group"
  expect_equal(pooled(Surv(time, event) ~ group + age, trial, old), expected)
})

test_that("the data may come before the formula, as from a pipe", {
  need_binary()
  pooled <- function(...) cox(..., methods = "pooled")$estimate
  formula <- Surv(time, event) ~ arm + age
  expected <- pooled(formula, trial, old)
  expect_equal(pooled(trial, formula, old), expected)
  expect_equal(pooled(trial, formula, historical = old), expected)
  expect_equal(pooled(trial, formula = formula, historical = old), expected)
  expect_equal(cox(trial, formula)$estimate, cox(formula, trial)$estimate)
})

test_that("a duration is converted once, whether by npleap or by the formula", {
  need_binary()
  dated <- transform(trial, start = as.Date("2020-01-01"), end = as.Date("2020-01-01") + time * 30.4375)
  expect_equal(cox(Surv(end - start, event) ~ arm, dated)$estimate, cox(trial)$estimate)
  expect_equal(cox(Surv((end - start) / 30.4375, event) ~ arm, dated)$estimate, cox(trial)$estimate)
})

test_that("other outcomes agree with lm() and glm()", {
  need_binary()
  data <- transform(trial, attacks = round(time / 4), months = age / 5)
  continuous <- quietly(analyze(log(time) ~ arm + age, data, methods = "regression"))
  expect_equal(summary(continuous)$estimate, stats::coef(stats::lm(log(time) ~ arm + age, data))[["arm"]])
  formula <- attacks ~ arm + offset(log(months))
  count <- quietly(analyze(formula, data, methods = "regression", time_unit = "months"))
  expected <- stats::coef(stats::glm(formula, stats::poisson, data))[["arm"]]
  expect_equal(estimates(count, estimand = "log-rate-ratio")$estimate, expected, tolerance = 1e-6)
})

test_that("a formula's covariates replace a config's", {
  need_binary()
  expect_equal(cox(Surv(time, event) ~ arm, trial, config = list(adjust_for = "age"))$estimate, cox(trial)$estimate)
})

test_that("what cannot be meant is refused", {
  refused <- function(formula, text, ...) expect_error(analyze(formula, trial, ...), text, class = "npleap_error")
  refused(Surv(time, event) ~ arm * age, "no interactions")
  refused(Surv(time, event) ~ arm + arm:age, "no interactions")
  refused(Surv(time, event) ~ arm + survival::strata(site), "no strata")
  refused(time ~ arm + (1 | site), "random effects")
  refused(Surv(time, event) ~ ., "name the arm")
  refused(time ~ arm - 1, "intercept")
  refused(time ~ 0 + arm, "intercept")
  refused(time ~ arm + offset(age), "only offset")
  refused(~arm, "needs an outcome")
  refused(Surv(age, time, event) ~ arm, "delayed entry")
  refused(Surv(time, event, type = "left") ~ arm, "right-censored")
  refused(cbind(time, event) ~ arm, "2 columns")
  refused(Surv(time, event) ~ arm + log(bmi), "cannot be computed")
  refused(Surv(time, event) ~ arm + mean(age), "each of the 80 rows")
  refused(Surv(time, event) ~ arm, "takes the place of `adjust_for`", adjust_for = "age")
  refused(Surv(time, event) ~ arm + log(age), "`historical` has no column `age`", old[1:3])
  refused(Surv(time, event) ~ arm + log(age), "numbers in `data` but text", transform(old, age = "old"))
  refused(Surv(time, event) ~ arm + log(age), "from data frames", "old.csv")
  refused(Surv(time, event) ~ (arm == 1), "no column `arm`", data.frame(old[1:2], ARM = 1))
  refused(Surv(trial$time, event) ~ arm, "outside the data", trial)
})
