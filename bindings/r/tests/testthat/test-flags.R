test_that("arguments become flags by one rule", {
  arguments <- list(
    match_on = c("age", "bmi"), tipping_point = TRUE, drop_missing = FALSE, caliper = NULL, times = numeric(),
    drift = c(-0.3, 0.3), where = c(PARAMCD = "OS"), control = factor("Placebo"),
    set = list(rmix = list(weight = 0.5), cox.adjust_for = c("a", "b"), mine.borrows = FALSE, "km.model=km"),
    times = stats::quantile(1:3, 0.5)
  )
  expect_equal(flags_of(arguments), c(
    "--match-on=age", "--match-on=bmi", "--tipping-point", "--drift=-0.3", "--drift=0.3", "--where=PARAMCD=OS",
    "--control=Placebo", "--set=rmix.weight=0.5", "--set=cox.adjust_for=a,b", "--set=mine.borrows=false",
    "--set=km.model=km", "--times=2"
  ))
})

test_that("numbers keep every digit, whatever the options", {
  use_options(OutDec = ",", scipen = -5, digits = 3)
  expect_equal(number_text(c(1e5, 2^53, 0.1, -0, 1 / 3)), c(
    "100000", "9007199254740992", "0.1", "0", "0.33333333333333331"
  ))
})

test_that("what cannot be a flag is refused", {
  expect_error(flags_of(list(12)), "needs a name", class = "npleap_error")
  expect_error(flags_of(list(times = c(1, NA))), "`times` has a missing value")
  expect_error(flags_of(list(times = as.difftime(1, units = "weeks"))), "not a difftime")
  expect_error(flags_of(list(data = trial)), "takes no data frame")
})

test_that("text reaches the program as it is, in any locale", {
  use_folder()
  use_mock("shift 4", "printf '%s\\n' \"$@\"")
  text <- "it's \"$HOME\" `id` \\ * ; caf\u00e9"
  for (locale in c("C", Sys.getlocale("LC_CTYPE"))) {
    use_locale(locale)
    expect_equal(npleap("any", a = text, b = iconv(text, "UTF-8", "latin1"))$printed, paste0(c("--a=", "--b="), text))
  }
})
