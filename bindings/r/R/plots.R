# What each kind of result plots.

estimand_label <- function(rows) {
  paste0(rows$estimand, ifelse(is.na(rows$time), "", paste(" at", sprintf("%g", as.double(rows$time)))))
}

no_effect <- function(estimand) {
  ifelse(grepl("^log-|-difference$", estimand), 0, ifelse(endsWith(estimand, "-ratio"), 1, NA))
}

# A simulated measure with its 95% Monte Carlo interval.
measured <- function(rows, measure) {
  value <- rows[[measure]]
  mcse <- rows[[paste0(measure, "_mcse")]]
  margin <- stats::qnorm(0.975) * if (is.null(mcse)) NA else mcse
  is_share <- measure %in% c("coverage", "power", "type_one_error", "rejection_rate", "rate")
  bounds <- if (is_share) c(0, 1) else c(if (startsWith(measure, "mse")) 0 else -Inf, Inf)
  data.frame(
    series = as.character(rows$method), value = value,
    lower = pmax(value - margin, bounds[1]), upper = pmin(value + margin, bounds[2]),
    reference = switch(measure, bias = 0, mse_ratio = 1, NA_real_)
  )
}

measure_label <- function(measure) {
  sub("^mse", "MSE", sub("type one", "type I", gsub("_", " ", measure, fixed = TRUE), fixed = TRUE))
}

plot.npleap_analysis <- function(x, estimand = NULL, method = NULL, time = NULL, ...) {
  rows <- chosen_rows(as.data.frame(x), estimand = estimand, method = method, time = time)
  if (is.null(method)) {
    rows <- rows[!is_tipping_point(rows), ]
  }
  if (is.null(estimand) && any(is_comparison(rows))) {
    rows <- rows[is_comparison(rows), ]
  }
  rows$estimand <- as.character(rows$estimand)
  dot_chart(data.frame(
    panel = estimand_label(rows), series = as.character(rows$method), place = as.character(rows$method),
    value = rows$estimate, lower = rows$lower, upper = rows$upper, reference = no_effect(rows$estimand)
  ))
  invisible(x)
}

first_estimand <- function(rows) {
  rows[rows$estimand == rows$estimand[1], ]
}

has_curves <- function(rows) {
  length(unique(rows$time)) > 1
}

plot.npleap_run <- function(x, measure = NULL, estimand = NULL, method = NULL, time = NULL, scenario = NULL, ...) {
  rows <- chosen_rows(summary(x), estimand = estimand, method = method, time = time, scenario = scenario)
  has_values <- function(column) any(is.finite(rows[[column]]))
  measures <- Filter(has_values, sub("_mcse$", "", grep("_mcse$", names(rows), value = TRUE)))
  if (is.null(measure)) {
    decisions <- intersect(c("type_one_error", "power"), measures)
    measure <- if (length(decisions) > 0) decisions else c("mse", if (!has_curves(first_estimand(rows))) "coverage")
  }
  check_choice(measure, measures, "`measure`")
  if (length(estimand) > 1) {
    refuse("plot one `estimand` at a time")
  }
  rows <- first_estimand(rows[rowSums(!is.na(rows[measure])) > 0, ])

  if (has_curves(rows)) {
    for (name in measure) {
      points <- cbind(measured(rows, name), panel = as.character(rows$scenario), place = rows$time)
      line_chart(points, paste0(rows$estimand[1], ": ", measure_label(name), ", with 95% Monte Carlo intervals"))
    }
  } else {
    points <- do.call(rbind, lapply(measure, function(name) {
      cbind(measured(rows, name), panel = measure_label(name), place = as.character(rows$scenario))
    }))
    dot_chart(points[!is.na(points$value), ], paste0(estimand_label(rows[1, ]), ", with 95% Monte Carlo intervals"))
  }
  invisible(x)
}

plot.npleap_calibration <- function(x, method = NULL, scenario = NULL, ...) {
  rows <- chosen_rows(as.data.frame(x), method = method, scenario = scenario)
  panel <- ifelse(rows$hypothesis == "null", "type I error", "power")
  points <- cbind(measured(rows, "rate"), panel = panel, place = as.character(rows$scenario))
  dot_chart(points, "At the calibrated thresholds, with 95% Monte Carlo intervals")
  invisible(x)
}

plot.npleap_size <- function(x, ...) {
  rows <- as.data.frame(x)
  points <- do.call(rbind, lapply(c("patients", "power"), function(name) {
    cbind(measured(rows, name), panel = name, place = as.character(rows$method))
  }))
  dot_chart(points, "The least trial that reaches the power")
  invisible(x)
}
