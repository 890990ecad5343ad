\name{run}
\alias{run}
\alias{resume}
\alias{open_run}
\alias{generate}
\title{Run a Simulation Study}
\description{
  \code{run} computes what a folder lacks of a study. \code{resume} goes on from the folder alone, and
  \code{open_run} summarises what it holds. \code{generate} draws one replicate's data.
}
\usage{
run(config, out = NULL, ...)

resume(x, ...)

open_run(x, ...)

generate(config, ..., out = NULL)
}
\arguments{
  \item{config}{The path of a study's TOML file, or the same keys as a nested list.}
  \item{out}{The folder to write to. For \code{run} it is by default \file{runs/} and the config's name, or
    \file{runs/study} for a list. \code{generate} by default keeps no files.}
  \item{x}{A run, or the path of its folder.}
  \item{\dots}{\link[=npleap-package]{Flags} of the subcommand, such as \code{replicates}, \code{threads} and
    \code{allow_commands} for \code{run}, or \code{scenario} and \code{replicate} for \code{generate}.}
}
\details{
  An interrupt makes npleap save its work before R stops, and the same call then goes on from there.
  A second interrupt does not wait. npleap also saves and stops if R is killed.

  In a list, named lists and vectors are tables, and the others are arrays. \code{NULL} leaves a key out. A single
  value becomes an array where npleap needs one; \code{I()} forces that elsewhere, as in a method's
  \code{options}. Paths are relative to the working directory, and a data frame may stand for any data file.
}
\value{
  An object of class \code{npleap_run}, for \code{\link{summary.npleap_run}}, \code{\link{estimates}},
  \code{\link{report}}, \code{\link{calibrate}} and \code{\link{plot.npleap_run}}. Its element \code{folder} is the
  folder's path. Its summary is that of the moment when it was made.

  \code{generate} returns a list of the data frames \code{current} and \code{historical}.
}
\examples{
study <- list(
  methods = c("km", "cox"),
  estimands = list(names = "rmst-difference", horizon = 24),
  scenario = list(
    time_unit = "months",
    current = list(patients = 100),
    baseline = list(model = "exponential", median = 12),
    cutoff = list(follow_up = 24),
    grid = list(key = "effects.treatment.hazard_ratio", values = c(1, 0.6))
  )
)
if (!is.null(npleap_binary(required = FALSE))) {
  result <- run(study, out = tempfile(), replicates = 50, threads = 1)
  plot(result)
  head(generate(study, scenario = "hazard_ratio=0.6")$current)
}
}
