# Finds the npleap program, and checks that it is this package's version.

# What has been learnt of the binary that was last used.
session <- new.env()

install_root <- function() {
  tools::R_user_dir("npleap", "data")
}

installed_binary <- function() {
  file.path(install_root(), "bin", "npleap")
}

is_program <- function(path) {
  nzchar(path) && utils::file_test("-f", path) && utils::file_test("-x", path)
}

# A path that the user has set is never passed over, lest another binary be used unawares.
chosen_binary <- function() {
  settings <- list(
    "the option npleap.binary" = getOption("npleap.binary"),
    "the variable NPLEAP_BINARY" = if (nzchar(Sys.getenv("NPLEAP_BINARY"))) Sys.getenv("NPLEAP_BINARY")
  )
  settings <- Filter(Negate(is.null), settings)
  if (length(settings) == 0) {
    return(NULL)
  }
  path <- absolute_path(settings[[1]], "npleap.binary")
  if (!is_program(path)) {
    refuse(
      names(settings)[1], " is ", path, ", which is no program that can be run; correct it or unset it",
      class = "npleap_no_binary"
    )
  }
  path
}

on_path <- function(program) {
  folders <- strsplit(Sys.getenv("PATH"), ":", fixed = TRUE)[[1]]
  file.path(folders[nzchar(folders)], program)
}

find_binary <- function() {
  path <- chosen_binary()
  if (is.null(path)) {
    path <- Find(is_program, c(installed_binary(), on_path("npleap")))
  }
  if (is.null(path)) {
    refuse(
      "the npleap program was not found; build it with npleap::install_npleap(), ",
      "or name it with options(npleap.binary = \"/path/to/npleap\")",
      class = "npleap_no_binary"
    )
  }
  absolute_path(path, "npleap.binary")
}

check_version <- function(path) {
  scratch <- new_scratch()
  on.exit(remove_scratch(scratch))
  wanted <- unname(getNamespaceVersion("npleap"))
  tagged <- run_process(c(path, "--tagged", "--version"), scratch)
  if (identical(tagged$printed, paste("npleap", wanted))) {
    return(invisible())
  }
  complaints <- character()
  plain <- run_process(c(path, "--version"), scratch, function(line) complaints <<- c(complaints, line))
  found <- if (identical(plain$printed, paste("npleap", wanted))) {
    paste0("is an early build of npleap ", wanted, ", without the interface for R")
  } else if (isTRUE(startsWith(plain$printed[1], "npleap "))) {
    paste("is", plain$printed[1])
  } else {
    paste0("gives no version of npleap (", c(complaints, plain$printed, "it prints nothing")[1], ")")
  }
  refuse(
    path, " ", found, ", but this package needs npleap ", wanted, "; build that with npleap::install_npleap(), ",
    "or name it with options(npleap.binary = \"/path/to/npleap\")",
    class = "npleap_wrong_version"
  )
}

# The record of a binary that has passed the check. One that is replaced is checked again.
checked_binary <- function(path = find_binary()) {
  stamp <- list(path, file.info(path, extra_cols = FALSE)[c("size", "mtime", "ctime")])
  if (!identical(session$last$stamp, stamp)) {
    check_version(path)
    session$last <- list2env(list(path = path, stamp = stamp))
  }
  session$last
}

npleap_binary <- function(required = TRUE) {
  if (isTRUE(required)) {
    return(checked_binary()$path)
  }
  tryCatch(checked_binary()$path, npleap_error = function(error) NULL)
}
