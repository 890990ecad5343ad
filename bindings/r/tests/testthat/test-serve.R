test_that("serve() explains itself outside npleap", {
  expect_error(serve(identity), "allow_commands", class = "npleap_error")
  expect_error(serve("fit"), "must be a function")
})

test_that("an answer is JSON with every column and digit", {
  use_options(OutDec = ",")
  rows <- data.frame(estimand = factor("a"), time = NA, estimate = c(1 / 3, Inf), reason = c("\"\u00e9\"\\\n", NA))
  expect_equal(served(function(...) rows)$answers, c(
    "{\"protocol\": 1, \"encoding\": \"r\"}",
    paste0(
      "{\"id\": 1, \"rows\": [{\"estimand\": \"a\", \"time\": null, \"estimate\": 0.33333333333333331, ",
      "\"reason\": \"\\\"\u00e9\\\"\\\\\\u000a\"}, {\"estimand\": \"a\", \"time\": null, \"estimate\": null, ",
      "\"reason\": null}]}"
    )
  ))
  expect_equal(served(function(...) rows[0, ])$answers[2], "{\"id\": 1, \"rows\": []}")
})

test_that("each fit has its own seed, whatever the one before did", {
  kinds <- RNGkind()
  on.exit(RNGkind(kinds[1]))
  drawn <- numeric()
  served(seeds = c(7, 8, 7), function(...) {
    drawn <<- c(drawn, stats::runif(1))
    RNGkind("Wichmann-Hill")
    data.frame()
  })
  expect_equal(drawn[1], drawn[3])
  expect_false(drawn[1] == drawn[2])
})

test_that("both frames get a factor's levels", {
  seen <- NULL
  served(current = data.frame(site = "b"), levels = list(site = c("b", "a")), function(current, historical, request) {
    seen <<- list(levels(current$site), levels(historical$site))
    data.frame()
  })
  expect_equal(seen, list(c("b", "a"), c("b", "a")))
})

test_that("errors are answered in one line, and logged with their calls and the warnings", {
  inner <- function() stop("no\n  good")
  result <- served(function(...) {
    warning("take care")
    inner()
  })
  expect_equal(result$answers[2], "{\"id\": 1, \"error\": \"no good\"}")
  expect_true(all(c("Warning: take care", "  in inner()") %in% result$log))
  expect_match(served(function(...) 3)$answers[2], "must return a data frame")
})

test_that("survfit.R gives km's rows", {
  need_binary()
  skip_if_not_installed("survival")
  folder <- use_folder()
  survfit <- list(command = c("Rscript", "examples/methods/survfit.R"), borrows = FALSE)
  measures <- c("survival", "rmst", "median")
  study <- list(
    methods = c("km", "survfit"),
    method = list(survfit = survfit),
    replicates = 30,
    estimands = list(
      names = paste(measures, rep(c("difference", "control", "treated"), each = 3), sep = "-"), times = 3 * 1:8
    ),
    scenario = list(
      file = "scenarios/paper.toml",
      historical = list(candidates = 20),
      # Small and short trials have curves that reach 0, stop early, or stay above one half.
      grid = list(
        list(key = "current.patients", values = c(104, 12)), list(key = "cutoff.follow_up", values = c(24, 3))
      )
    )
  )
  setwd(clone_file())
  rows <- estimates(quietly(run(study, file.path(folder, "run"), allow_commands = TRUE, threads = 1)))
  rows <- rows[order(rows$scenario, rows$replicate, rows$estimand, rows$time), ]
  km <- rows[rows$method == "km", ]
  own <- rows[rows$method == "survfit", ]
  expect_equal(nrow(own), 4 * 30 * 30)
  expect_setequal(km$status, c("ok", "extrapolated", "not-reached"))
  expect_equal(own$status, km$status)
  for (column in c("estimate", "se", "lower", "upper", "prob_benefit", "control_se")) {
    expect_equal(is.na(own[[column]]), is.na(km[[column]]))
    expect_lt(max(abs(own[[column]] - km[[column]]), na.rm = TRUE), 1e-9)
  }

  # A real trial has ties, and this one fills more than a pipe's buffer.
  tied <- transform(patients(6000, 3), time = ceiling(time))
  fit <- cox(
    tied, config = study["method"], methods = study$methods, estimands = study$estimands$names, allow_commands = TRUE
  )
  columns <- c("estimate", "se", "lower", "upper")
  expect_equal(estimates(fit, method = "survfit")[columns], estimates(fit, method = "km")[columns], tolerance = 1e-9)
})
