\name{estimates}
\alias{estimates}
\alias{tables}
\alias{report}
\alias{summary.npleap_run}
\alias{summary.npleap_analysis}
\title{The Estimates, Tables and Report of a Result}
\description{Takes the parts of an analysis or a run, with their types and every digit.}
\usage{
estimates(x, ...)

tables(x)

report(x, file = NULL, browse = interactive() && is.null(file))

\method{summary}{npleap_run}(object, ...)

\method{summary}{npleap_analysis}(object, ...)
}
\arguments{
  \item{x, object}{A result of \code{\link{analyze}}, \code{\link{run}}, \code{\link{calibrate}} or
    \code{\link{size}}. The path of a run's folder also serves as \code{x}.}
  \item{\dots}{For \code{estimates}, the values to keep of \code{method}, \code{estimand} and a run's
    \code{scenario}. \code{summary} ignores them.}
  \item{file}{Where to save the report, which is one self-contained HTML file.}
  \item{browse}{Whether to open it in a browser.}
}
\value{
  \code{estimates} returns a data frame; for a run it has the rows of every replicate. A result of \code{size}
  has none.

  \code{summary} of a run is a data frame of the performance measures, by scenario, method, estimand and time.
  That of an analysis has the main columns of the rows that compare the arms, or of all rows if none does.

  \code{tables} returns all of a result's data frames in a named list, such as an analysis's \code{balance} and
  \code{borrowing} or a run's \code{overall}.

  \code{report} returns the report's path. A run's report is first brought up to date. That of an analysis without
  \code{out} or \code{file} lasts until the session ends.
}
\examples{
if (!is.null(npleap_binary(required = FALSE))) {
  fit <- analyze(len ~ supp + dose, data = ToothGrowth, control = "VC", methods = "regression")
  print(estimates(fit, estimand = "mean-difference"))
  print(names(tables(fit)))
  report(fit, tempfile(fileext = ".html"))
}
}
