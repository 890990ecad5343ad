\name{analyze}
\alias{analyze}
\alias{analyze.default}
\alias{analyze.formula}
\title{Analyse a Trial, with or without Historical Controls}
\description{Fits a two-arm trial by several methods, and returns their estimates side by side.}
\usage{
analyze(current, ...)

\method{analyze}{default}(current, historical = NULL, ..., config = NULL, out = NULL)

\method{analyze}{formula}(formula, data, historical = NULL, ..., config = NULL, out = NULL)
}
\arguments{
  \item{current, data}{The current trial, as a data frame or the path of a data file. Without a formula its
    columns are \code{time}, \code{event} and \code{arm}, unless arguments of those names give others.}
  \item{historical}{The historical controls, as a data frame or a path. Several studies are a named list of
    these. Data without the arm's column are all controls.}
  \item{formula}{The outcome, the arm and the covariates to adjust for; see below. It may also follow the data,
    as in \code{trial |> analyze(formula)}.}
  \item{\dots}{\link[=npleap-package]{Flags} of \command{npleap analyze}, such as \code{time_unit}, \code{times},
    \code{methods}, \code{control}, \code{match_on} and \code{tipping_point}.}
  \item{config}{A TOML file or a list, as for \code{\link{run}}, that gives methods and their priors.}
  \item{out}{A folder in which to keep the report, figures and tables. By default no file is left behind.}
}
\section{Formulas}{
  The first term on the right is the arm, and the others are adjusted for. Unless the arm is 0/1 or logical,
  \code{control} must name the control arm: the order of a factor's levels does not decide it.
  \tabular{ll}{
    \code{Surv(time, event) ~ arm + age} \tab Survival. Events are 0/1, logical or 1/2 \cr
    \code{value ~ arm + age} \tab A continuous outcome, unless \code{outcome} says otherwise \cr
    \code{value ~ arm + offset(log(exposure))} \tab A count
  }
  Any part may be an expression, as in \code{Surv(days / 30.4, status == 2) ~ arm + log(bmi) + factor(site)}.
  It is computed once for the rows of all data frames together, so \code{scale(age)} or
  \code{splines::ns(age, 3)} means the same in every study. A \code{difftime} is converted to \code{time_unit},
  unless the formula multiplies or divides it. The \pkg{survival} package is not needed.

  Interactions, \code{strata()}, random effects, \code{.}, and times with delayed entry or interval censoring
  are errors. So are missing values, unless \code{drop_missing = TRUE}.
}
\value{
  A data frame of class \code{npleap_analysis}, with a row for each method and estimand or parameter. Its columns
  include \code{method}, \code{estimand}, \code{time}, \code{estimate}, \code{se}, \code{lower}, \code{upper},
  \code{prob_benefit} and \code{status}. It prints as npleap's own tables, and carries what \code{\link{tables}},
  \code{\link{draws}} and \code{\link{report}} return, also through \code{\link{saveRDS}}.
  A subset of it is a plain data frame.
}
\seealso{\code{\link{plot.npleap_analysis}}}
\examples{
if (!is.null(npleap_binary(required = FALSE))) {
  set.seed(1)
  trial <- data.frame(months = rexp(80, 0.1), died = 1, arm = 0:1, age = rnorm(80, 60, 8))
  old <- data.frame(months = rexp(120, 0.1), died = 1, age = rnorm(120, 62, 8))
  fit <- analyze(Surv(months, died) ~ arm + age, data = trial, historical = old,
                 time_unit = "months", times = 12, methods = c("cox", "np-leap-scaled"),
                 ess = 500, threads = 1)
  plot(fit)
  summary(fit)
}
}
