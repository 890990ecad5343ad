# Kaplan-Meier by survival::survfit, as a method of npleap. It gives the rows of the built-in `km` for survival,
# RMST and medians. Add "survfit" to a study's methods, give its table [method.survfit] the keys
# `command = ["Rscript", "examples/methods/survfit.R"]` and `borrows = false`, and run with --allow-commands.

# Times that differ by less than this share are equal but for rounding.
tie_tolerance <- 1.5e-8

without_near_ties <- function(time) {
  sorted <- sort(time)
  distinct <- sorted[c(TRUE, diff(sorted) > tie_tolerance * sorted[-1])]
  distinct[findInterval(time, distinct)]
}

# One arm's curve at time 0 and at each event. `greenwood` is a step's share in the variance of log survival.
arm_curve <- function(time, event) {
  curve <- survival::survfit(survival::Surv(time, event) ~ 1, timefix = FALSE, se.fit = FALSE)
  falls <- curve$n.event > 0
  at_risk <- curve$n.risk[falls]
  events <- curve$n.event[falls]
  list(
    time = c(0, curve$time[falls]),
    survival = c(1, curve$surv[falls]),
    # A curve that has reached 0 has no variance.
    greenwood = c(0, ifelse(events < at_risk, events / (at_risk * (at_risk - events)), 0)),
    follow_up = max(time)
  )
}

# Past the last patient, a curve is carried forward.
steps_until <- function(curve, time) {
  seq_len(findInterval(time * (1 + tie_tolerance), curve$time))
}

survival_at <- function(curve, time) {
  steps <- steps_until(curve, time)
  survival <- curve$survival[length(steps)]
  c(estimate = survival, variance = survival^2 * sum(curve$greenwood[steps]))
}

restricted_mean <- function(curve, horizon) {
  steps <- steps_until(curve, horizon)
  areas <- diff(c(curve$time[steps], horizon)) * curve$survival[steps]
  area_ahead <- rev(cumsum(rev(areas)))
  c(estimate = sum(areas), variance = sum(area_ahead^2 * curve$greenwood[steps]))
}

# The median's error is that of survival there over the curve's slope across its 95% band around one half.
median_time <- function(curve, ...) {
  first_below <- function(level) match(TRUE, curve$survival <= level)
  reaches_half <- first_below(0.5 + 1e-10)
  if (is.na(reaches_half)) {
    return(c(estimate = NA, variance = NA))
  }
  # A curve that rests at exactly one half has its median in the middle of that stretch.
  median <- mean(curve$time[c(reaches_half, first_below(0.5 - 1e-10))], na.rm = TRUE)

  variance <- survival_at(curve, curve$time[reaches_half])[["variance"]]
  band <- min(max(1.96 * sqrt(variance), 0.01), 0.3)
  across <- c(first_below(0.5 + band) - 1, first_below(max(0.5 - band, min(curve$survival))))
  density <- -diff(curve$survival[across]) / diff(curve$time[across])
  c(estimate = median, variance = variance / density^2)
}

measures <- list(survival = survival_at, rmst = restricted_mean, median = median_time)
contrasts <- list(control = c(control = 1), treated = c(treated = 1), difference = c(control = -1, treated = 1))

estimate_row <- function(estimand, time, curves, level) {
  row <- list(
    estimate = NA_real_, se = NA_real_, lower = NA_real_, upper = NA_real_,
    prob_benefit = NA_real_, control_se = NA_real_, status = "ok", reason = NA_character_
  )
  flagged <- function(status, reason) replace(row, c("status", "reason"), list(status, reason))
  measure <- sub("-.*", "", estimand)
  signs <- contrasts[[sub(".*-", "", estimand)]]
  if (!measure %in% names(measures) || is.null(signs)) {
    return(flagged("failed", "this script estimates only survival, RMST and medians"))
  }
  curves <- curves[names(signs)]
  arms <- vapply(curves, measures[[measure]], c(estimate = 0, variance = 0), time)
  if (anyNA(arms)) {
    return(flagged("not-reached", "survival does not fall to one half"))
  }

  row$estimate <- sum(signs * arms["estimate", ])
  row$se <- sqrt(sum(arms["variance", ]))
  # The Wald interval is cut off where the estimand ends.
  greatest <- switch(measure, survival = 1, rmst = time, median = Inf)
  is_difference <- length(signs) == 2
  margin <- qnorm((1 + level) / 2) * row$se
  row$lower <- max(row$estimate - margin, if (is_difference) -greatest else 0)
  row$upper <- min(row$estimate + margin, greatest)
  if (is_difference) {
    row$prob_benefit <- if (row$estimate == 0) 0.5 else pnorm(row$estimate / row$se)
    row$control_se <- sqrt(arms["variance", "control"])
  }
  follow_up <- min(vapply(curves, `[[`, 0, "follow_up"))
  if (isTRUE(time > follow_up * (1 + 1e-9))) flagged("extrapolated", "the time is past the end of follow-up") else row
}

fit <- function(current, historical, request) {
  time <- without_near_ties(current$time)
  curves <- lapply(c(control = 0, treated = 1), function(arm) {
    arm_curve(time[current$arm == arm], current$event[current$arm == arm])
  })
  asked <- request$estimands
  rows <- Map(estimate_row, as.character(asked$estimand), asked$time, list(curves), request$level, USE.NAMES = FALSE)
  columns <- lapply(setNames(nm = names(rows[[1]])), function(name) unlist(lapply(rows, `[[`, name)))
  list2DF(c(asked[c("estimand", "time")], columns))
}

npleap::serve(fit)
