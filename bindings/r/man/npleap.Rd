\name{npleap}
\alias{npleap}
\title{Call Any Subcommand}
\description{Runs a subcommand of the \command{npleap} program, such as \command{init}, \command{check},
  \command{fit}, \command{status} or \command{submit}.}
\usage{
npleap(.command, ...)
}
\arguments{
  \item{.command}{The subcommand. \code{npleap("help")} lists them.}
  \item{\dots}{Named arguments become \link[=npleap-package]{flags}, and the others are passed as they are.}
}
\value{
  A list of class \code{npleap_output}, with the \code{printed} lines, the \code{tables} as data frames, and the exit
  \code{status}. It prints as the lines.
}
\examples{
if (!is.null(npleap_binary(required = FALSE))) {
  npleap("help", "calibrate")
}
}
