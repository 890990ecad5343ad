\name{plot.npleap_analysis}
\alias{plot.npleap_analysis}
\alias{plot.npleap_run}
\alias{plot.npleap_calibration}
\alias{plot.npleap_size}
\title{Plot a Result}
\description{
  An analysis is drawn as a forest plot for each estimand. A run is drawn as its measures by scenario and method, or
  as curves if the estimand has several times. The \code{\link{report}} has many more figures.
}
\usage{
\method{plot}{npleap_analysis}(x, estimand = NULL, method = NULL, time = NULL, ...)

\method{plot}{npleap_run}(x, measure = NULL, estimand = NULL, method = NULL, time = NULL,
     scenario = NULL, ...)

\method{plot}{npleap_calibration}(x, method = NULL, scenario = NULL, ...)

\method{plot}{npleap_size}(x, ...)
}
\arguments{
  \item{x}{The result.}
  \item{estimand}{What to draw. By default, an analysis shows all that compare the arms, and a run the first that has
    the measure.}
  \item{method, time, scenario}{The values to keep. By default all are, but for the fits of a tipping point.}
  \item{measure}{Columns of the run's summary. By default they are the type I error and power if the study has a
    decision, and else the MSE and coverage. Curves take a page for each measure, and by default show the MSE alone.}
  \item{\dots}{Ignored.}
}
\value{\code{x}, invisibly.}
