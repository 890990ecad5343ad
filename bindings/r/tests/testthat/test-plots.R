test_that("an analysis plots its comparisons, for any outcome", {
  need_binary()
  texts <- texts_of(plot(cox(trial, methods = c("km", "cox"))))
  expect_true(all(c("rmst-difference at 12", "median-difference", "km", "cox") %in% texts))
  expect_false("rmst-control at 12" %in% texts)
  continuous <- quietly(analyze(age ~ arm, trial, methods = "regression"))
  expect_true("mean-difference" %in% texts_of(plot(continuous)))
  expect_true("mean-control" %in% texts_of(plot(continuous, "mean-control")))
  expect_error(texts_of(plot(continuous, "rate-ratio")), "among `mean-difference`")
})

test_that("a run plots curves over several times, and restores the device", {
  need_binary()
  use_folder()
  result <- quietly(run(small_study(estimands = list(names = "survival-difference", times = c(6, 12))), "run"))
  expect_true(all(c("time", "hazard_ratio=0.6", "km") %in% texts_of(plot(result))))
  expect_true(all(c("MSE", "coverage") %in% texts_of(plot(result, time = 6))))
  expect_error(texts_of(plot(result, "power")), "among `bias`")
  texts_of({
    before <- graphics::par("mfrow", "mar", "oma", "cex")
    plot(result, "bias")
    expect_equal(graphics::par("mfrow", "mar", "oma", "cex"), before)
  })
})
