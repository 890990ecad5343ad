\name{calibrate}
\alias{calibrate}
\alias{size}
\title{Calibrate a Decision Rule, or Size a Trial}
\description{
  \code{calibrate} finds each method's threshold that controls the type I error in a stored run, and its power there.
  \code{size} finds each method's least trial that reaches a power. Both need a study with a \code{decision}.
}
\usage{
calibrate(x, ...)

size(config, out = NULL, ...)
}
\arguments{
  \item{x}{A run, or the path of its folder.}
  \item{config}{A study, as for \code{\link{run}}.}
  \item{out}{The folder that keeps the search's fits. By default it is that of \code{run}, with \file{-size} added.}
  \item{\dots}{\link[=npleap-package]{Flags} of the subcommand, such as \code{level = 0.025} and
    \code{drift = c(-0.3, 0.3)} for \code{calibrate}, or \code{power = 0.8} for \code{size}.}
}
\value{
  A data frame of class \code{npleap_calibration} or \code{npleap_size}. It prints as npleap's own table, and
  \code{\link{tables}}, \code{\link{report}} and \code{plot} take it.
}
\examples{
study <- list(
  methods = "cox",
  estimands = list(names = "rmst-difference", horizon = 24),
  decision = list(estimand = "rmst-difference"),
  scenario = list(
    time_unit = "months",
    current = list(patients = 100),
    baseline = list(model = "exponential", median = 12),
    cutoff = list(follow_up = 24),
    grid = list(key = "effects.treatment.hazard_ratio", values = c(1, 0.6))
  )
)
if (!is.null(npleap_binary(required = FALSE))) {
  result <- run(study, out = tempfile(), replicates = 2000, threads = 1)
  calibrate(result, level = 0.025)
}
}
