# Simulation studies: running, opening, calibrating and sizing them, and generating their data.

# Without `out`, the command's own files are not kept.
call_on_config <- function(command, config, out, arguments) {
  flags <- flags_of(arguments)
  scratch <- new_scratch()
  on.exit(remove_scratch(scratch))
  folder <- if (is.null(out)) file.path(scratch, "out") else absolute_path(out, "out")
  config <- config_file(config, scratch, arguments)
  flags <- c(flags, path_flag("out", folder), config$flags)
  output <- call_npleap(command, flags, scratch, config$path, config$aliases)
  output$folder <- folder
  output
}

call_on_folder <- function(command, folder, arguments = list()) {
  flags <- flags_of(arguments)
  scratch <- new_scratch()
  on.exit(remove_scratch(scratch))
  output <- call_npleap(command, flags, scratch, folder)
  output$folder <- folder
  output
}

folder_of <- function(x) {
  if (is.character(x)) {
    return(absolute_path(x, "x"))
  }
  if (!inherits(x, c("npleap_run", "npleap_calibration", "npleap_size"))) {
    refuse("`x` must be a run, or the path of its folder")
  }
  output_of(x)$folder
}

# As on the command line, a run's folder is named after its config.
default_folder <- function(config, suffix = "") {
  name <- if (is_string(config)) tools::file_path_sans_ext(basename(native_path(config))) else "study"
  paste0("runs/", name, suffix)
}

new_run <- function(output) {
  structure(output, class = "npleap_run")
}

run <- function(config, out = NULL, ...) {
  new_run(call_on_config("run", config, if (is.null(out)) default_folder(config) else out, list(...)))
}

resume <- function(x, ...) {
  new_run(call_on_folder("resume", folder_of(x), list(...)))
}

open_run <- function(x, ...) {
  new_run(call_on_folder("summarize", folder_of(x), list(...)))
}

calibrate <- function(x, ...) {
  new_table(call_on_folder("calibrate", folder_of(x), list(...)), "calibration", "npleap_calibration")
}

size <- function(config, out = NULL, ...) {
  output <- call_on_config("size", config, if (is.null(out)) default_folder(config, "-size") else out, list(...))
  new_table(output, "size", "npleap_size")
}

generate <- function(config, ..., out = NULL) {
  call_on_config("generate", config, out, list(...))$tables
}
