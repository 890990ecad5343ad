\name{npleap-package}
\alias{npleap-package}
\docType{package}
\title{Simulate and Analyse Trials that Borrow Historical Controls}
\description{
  The package drives the \command{npleap} program, which does all the computing.
  \code{\link{install_npleap}} builds that program, \code{\link{analyze}} fits a real trial,
  \code{\link{run}} simulates a design, and \code{\link{serve}} makes an R function a method.
}
\section{Arguments and flags}{
  Every function passes its further arguments to the program as flags, which
  \code{npleap("help", "analyze")} and the like list. Messages name the flag, so read
  \option{--drop-missing} as \code{drop_missing = TRUE}.
  \tabular{ll}{
    \code{match_on = c("age", "bmi")} \tab \option{--match-on=age --match-on=bmi} \cr
    \code{tipping_point = TRUE} \tab \option{--tipping-point} \cr
    \code{FALSE} or \code{NULL} \tab No flag \cr
    \code{where = c(PARAMCD = "OS")} \tab \option{--where=PARAMCD=OS} \cr
    \code{set = list(rmix = list(weight = 0.2))} \tab \option{--set=rmix.weight=0.2}
  }
  Where \code{TRUE} or \code{FALSE} is a code in the data, put it in quotes: \code{control = "FALSE"}.
}
\section{Conditions}{
  The program's errors have the class \code{npleap_error}, and its exit code as their element
  \code{status}. Some are also of the class \code{npleap_flag_error} (a wrong argument),
  \code{npleap_stopped} (a signal from outside R), \code{npleap_no_binary} or \code{npleap_wrong_version}.

  Warnings have the class \code{npleap_warning}; that of a run with work left to do is also
  \code{npleap_incomplete}. Messages have the class \code{npleap_message}, and either
  \code{npleap_note} or, if they only tell what was read and written, \code{npleap_info}.
}
\section{Options}{
  \describe{
    \item{\code{npleap.binary}}{The program's path; see \code{\link{npleap_binary}}.}
    \item{\code{npleap.progress}}{Whether to draw a progress bar. By default, interactive sessions do.}
  }
}
\keyword{package}
