# Fits the R package bnpdb with 32 atoms and the priors of npleap's np-leap or np-leap-scaled.

timed <- new.env()
source("scripts/timing.R", local = timed)

gamma <- distributional::dist_gamma
normal <- function(mean, covariance) distributional::dist_multivariate_normal(list(mean), list(covariance))

# The base measure of the log-normal MLE, discounted to two patients.
base_from_data <- function(model, data) {
  mle <- survival::survreg(model, data, dist = "lognormal")
  covariance <- unname(vcov(mle)) * nrow(data) / 2
  last <- nrow(covariance)
  half_variance <- 2 * covariance[last, last]
  shape <- uniroot(function(shape) log(shape) - digamma(shape) - half_variance, c(1e-3, 1e3))$root
  list(
    beta = normal(unname(coef(mle)), covariance[-last, -last, drop = FALSE]),
    tau = gamma(shape, shape / exp(half_variance - 2 * log(mle$scale)))
  )
}

# `files` are the current and the historical patients, with times in months.
problem <- function(files, covariates, scaled) {
  trial <- read.csv(files[1])
  on_model_scale <- function(data) {
    for (name in covariates) data[[name]] <- (data[[name]] - mean(trial[[name]])) / sd(trial[[name]])
    data$years <- data$time / 12
    data
  }
  current <- on_model_scale(trial)
  historical <- on_model_scale(read.csv(files[2]))
  model <- reformulate(c("arm", covariates), "survival::Surv(years, event)")
  other_model <- update(model, ~ . - arm)
  base <- base_from_data(model, current)
  columns <- 1 + length(covariates)
  diffuse <- list(beta = normal(rep(0, columns), diag(100, columns)), tau = gamma(0.5, 0.5))
  other <- if (scaled) base_from_data(other_model, historical) else diffuse
  share <- distributional::dist_mixture(
    distributional::dist_beta(1, 1), distributional::dist_degenerate(1), weights = c(0.9, 0.1)
  )
  priors <- list(
    beta_bm = base$beta, tau_bm = base$tau, beta_unexch_bm = other$beta, tau_unexch_bm = other$tau,
    alpha_prior = gamma(8, 2), alpha_unexch_prior = gamma(8, 2), pexch_prior = share
  )
  list(
    current = current, historical = historical, covariates = covariates, model = model, other_model = other_model,
    priors = priors
  )
}

# The draws of the difference at one year, averaged over the current patients with Dirichlet weights. bnpdb's own
# averaging gives each arm weights of its own.
differences <- function(fit, problem) {
  rows <- as.matrix(problem$current[problem$covariates])
  rows <- if (ncol(rows) > 0) cbind(1, 0, rows) else cbind(1, 0)
  difference <- function(draw) {
    beta <- fit$beta[, , draw]
    scores <- t(rows %*% beta) / fit$sigma[draw, ]
    gain <- pnorm(scores + beta[2, ] / fit$sigma[draw, ]) - pnorm(scores)
    weighted.mean(fit$w[draw, ] %*% gain, rexp(nrow(rows)))
  }
  vapply(seq_len(nrow(fit$w)), difference, numeric(1))
}

# One default fit of 12,000 sweeps: the CPU seconds of sampling and of averaging over covariates, and the draws.
fit <- function(problem, with_averaging) {
  seconds <- function(code) timed$cpu_seconds(system.time(capture.output(type = "message", invisible(code))))
  fitted <- NULL
  sampling <- seconds(fitted <- bnpdb::tte_reg_bnp(
    problem$model, problem$current, K = 32, formula_unexch = problem$other_model,
    external_data = problem$historical, K_unexch = 32, bm = problem$priors
  ))
  averaging <- 0
  if (with_averaging && length(problem$covariates) > 0) {
    both_arms <- rbind(transform(problem$current, arm = 0), transform(problem$current, arm = 1))
    averaging <- seconds(bnpdb::tte_marginalize(fitted, both_arms, "arm", survival_times = 1, log_survival = FALSE))
  }
  list(sampling = sampling, averaging = averaging, draws = differences(fitted, problem))
}
