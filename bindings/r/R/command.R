# Calls a subcommand, and collects what it printed and its tables.

call_npleap <- function(command, flags, scratch, operands = character(), aliases = character()) {
  binary <- npleap_binary()
  folder <- tempfile("tables-", scratch)
  dir.create(folder)
  words <- c(
    binary, "--tagged", path_flag("tables", folder), "--tables-format=rds", command, flags,
    if (length(operands) > 0) c("--", operands)
  )
  listener <- new_listener(scratch, aliases)
  on.exit(listener$clear())
  ended <- run_process(words, scratch, listener$hear, function(line) listener$hear(line, is_leaving = TRUE))
  listener$clear()
  listener$conclude(ended$status)
  list(printed = with_aliases(ended$printed, aliases), tables = read_tables(folder), status = ended$status)
}

read_tables <- function(folder) {
  files <- list.files(folder, "\\.rds$")
  stats::setNames(lapply(file.path(folder, files), readRDS), sub("\\.rds$", "", files))
}

npleap <- function(.command, ...) {
  if (!is_string(.command)) {
    refuse("the first argument must name a subcommand, such as \"status\"; npleap(\"help\") lists them")
  }
  arguments <- list(...)
  is_flag <- if (is.null(names(arguments))) logical(length(arguments)) else nzchar(names(arguments))
  operands <- unlist(lapply(arguments[!is_flag], value_words, "..."))
  scratch <- new_scratch()
  on.exit(remove_scratch(scratch))
  # Operands are not set off by `--` here, so that a flag can also be given as the shell would have it.
  words <- c(native_path(as.character(operands)), flags_of(arguments[is_flag]))
  structure(call_npleap(.command, words, scratch), class = "npleap_output")
}

print.npleap_output <- function(x, ...) {
  writeLines(x$printed)
  invisible(x)
}
