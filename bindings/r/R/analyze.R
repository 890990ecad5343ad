# The analysis of a real trial.

analyze <- function(current, ...) {
  UseMethod("analyze")
}

analyze.default <- function(current, historical = NULL, ..., config = NULL, out = NULL) {
  # Dispatch goes by the first argument, which is not the formula in analyze(data = , formula = ) or after a pipe.
  arguments <- c(if (!missing(current)) list(current), list(historical = historical, ...))
  is_formula <- vapply(arguments, inherits, NA, "formula")
  if (any(is_formula)) {
    names(arguments)[is_formula] <- "formula"
    return(do.call(analyze.formula, c(arguments, list(config = config, out = out)), quote = TRUE))
  }
  if (missing(current) || !is_data(current)) {
    refuse("the first argument must be the current trial's data frame, its path, or a formula")
  }
  analyze_data(current, as_studies(historical), list(...), config, out, "current")
}

analyze.formula <- function(formula, data, historical = NULL, ..., config = NULL, out = NULL) {
  if (missing(data) || !is_data(data)) {
    refuse("with a formula, `data` must be the current trial's data frame or its path")
  }
  model <- apply_formula(formula, data, as_studies(historical), list(...))
  # The formula names all covariates, so a config's own do not apply.
  if (!is.null(config) && length(model$arguments[["adjust_for"]]) == 0) {
    model$arguments[["adjust_for"]] <- ""
  }
  analyze_data(model$current, model$studies, model$arguments, config, out, "data")
}

analyze_data <- function(current, studies, arguments, config, out, label) {
  flags <- flags_of(arguments, "analyze")
  scratch <- new_scratch()
  on.exit(remove_scratch(scratch))

  current_file <- data_file(current, "", label, scratch)
  study_files <- unlist(unname(Map(data_file, studies, study_names(studies), study_labels(studies), scratch)))
  aliases <- aliases_of(c(current_file, study_files))
  if (!is.null(config)) {
    config <- config_file(config, scratch, arguments)
    flags <- c(flags, path_flag("config", config$path), config$flags)
    aliases <- c(aliases, config$aliases)
  }
  folder <- if (is.null(out)) file.path(scratch, "analysis") else absolute_path(out, "out")
  files <- c(path_flag("current", current_file), path_flag("historical", study_files), path_flag("out", folder))

  output <- call_npleap("analyze", c(files, flags), scratch, aliases = aliases)
  if (is.character(output$tables$rows[["file"]])) {
    output$tables$rows$file <- with_aliases(output$tables$rows$file, gsub("^`|`$", "", aliases))
  }
  # The result carries its report, so that no folder of patients' data has to outlive the call.
  output$report <- read_bytes(file.path(folder, "report.html"))
  output$folder <- if (!is.null(out)) folder
  new_table(output, "estimates", "npleap_analysis")
}
