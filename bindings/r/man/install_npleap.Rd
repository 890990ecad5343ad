\name{install_npleap}
\alias{install_npleap}
\alias{npleap_binary}
\title{Build or Find the npleap Program}
\description{
  \code{install_npleap} builds the program with Rust's \command{cargo}, which takes several minutes, and puts it under
  \code{tools::R_user_dir("npleap", "data")}. \code{npleap_binary} finds the program that the package will use.
}
\usage{
install_npleap(source = NULL, revision = NULL)

npleap_binary(required = TRUE)
}
\arguments{
  \item{source}{The folder of a clone of npleap, or a git URL. By default it is the clone from which this package was
    installed, or the repository and commit from which \pkg{remotes} or \pkg{pak} took it.}
  \item{revision}{A commit or tag of the git URL.}
  \item{required}{Whether it is an error that there is no usable program.}
}
\details{
  The program is the first of these:
  \enumerate{
    \item the option \code{npleap.binary};
    \item the environment variable \env{NPLEAP_BINARY};
    \item the one that \code{install_npleap} built;
    \item \command{npleap} on the \env{PATH}.
  }
  It must have the package's version.
}
\value{The program's path, or \code{NULL} if there is none and it is not \code{required}.}
\examples{
npleap_binary(required = FALSE)
\dontrun{
install_npleap()
}
}
