\name{draws}
\alias{draws}
\title{Posterior Draws of an Analysis}
\description{Gives one Bayesian method's draws of every estimand and parameter.}
\usage{
draws(x, method = NULL)
}
\arguments{
  \item{x}{A result of \code{\link{analyze}}.}
  \item{method}{The method's label. It may be left out if only one has draws.}
}
\value{
  A data frame with a column for each variable, such as \code{survival-difference-12}, and the columns
  \code{.chain}, \code{.iteration} and \code{.draw}. The \pkg{posterior} package takes it as it is.
  \code{posterior::as_draws_df(x, method = )} and \code{posterior::as_draws(x, method = )} also take the analysis
  itself.
}
\examples{
if (!is.null(npleap_binary(required = FALSE))) {
  fit <- analyze(len ~ supp + dose, data = ToothGrowth, control = "VC", methods = "bnp",
                 ess = 500, threads = 1)
  mean(draws(fit)[["mean-difference"]] > 2)
}
}
