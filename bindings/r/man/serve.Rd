\name{serve}
\alias{serve}
\title{Make an R Function a Method of npleap}
\description{
  A script that ends with \code{serve(fit)} is a method like the built-in ones. It sees the same simulated trials,
  and gets every measure and report.
}
\usage{
serve(fit)
}
\arguments{
  \item{fit}{A function of \code{current}, \code{historical} and \code{request}.}
}
\details{
  Name the script in a config, add its label to \code{methods}, and call \code{\link{run}} or \code{\link{analyze}}
  with \code{allow_commands = TRUE}:
\preformatted{[method.mine]
command = ["Rscript", "mine.R"]
}
  \code{current} and \code{historical} are data frames with \code{time}, \code{event}, \code{arm} (1 is treated) and
  the covariates. Other outcomes have \code{id}, \code{value}, and \code{exposure} or \code{visit}. A factor has the
  same levels in both. \code{historical} has no rows if the table says \code{borrows = false}.

  \code{request} is a list. \code{request$estimands} is a data frame of each \code{estimand} and \code{time} that is
  wanted. Among the other elements are \code{times}, \code{horizon}, \code{level}, \code{seed}, \code{ess},
  \code{adjust_for}, and \code{options}, which is the config's table of that name.

  \code{fit} returns a data frame with \code{estimand}, \code{time}, \code{estimate}, \code{se}, \code{lower} and
  \code{upper}. It may add \code{prob_benefit}, which a decision rule needs, and \code{prob_margin},
  \code{control_se}, \code{mcse}, \code{ess}, \code{status} and \code{reason}.

  R's generator is seeded before each fit, so results do not depend on threads or shards. Printed text and warnings go
  to a log. An error costs that one fit, and its calls are logged.
}
\value{\code{NULL}, invisibly, once npleap has no more fits to ask for.}
\examples{
fit <- function(current, historical, request) {
  test <- t.test(current$value[current$arm == 1], current$value[current$arm == 0],
                 conf.level = request$level)
  data.frame(estimand = "mean-difference", time = NA, estimate = -diff(test$estimate),
             se = test$stderr, lower = test$conf.int[1], upper = test$conf.int[2])
}
\dontrun{
serve(fit)
}
}
