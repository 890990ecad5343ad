# The analysis of a real trial.

analyze <- function(current, ...) {
  UseMethod("analyze")
}

analyze.default <- function(current, historical = NULL, ..., config = NULL, out = NULL) {
  # Dispatch goes by the first argument, which is not the formula in analyze(data = , formula = ).
  if (missing(current) && inherits(list(...)[["formula"]], "formula")) {
    return(analyze.formula(..., historical = historical, config = config, out = out))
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

# A covariate that is a factor in any data frame is one in all the data, even if its levels look like numbers.
with_factors <- function(arguments, datasets) {
  frames <- Filter(is.data.frame, datasets)
  factors <- unlist(lapply(frames, function(frame) names(frame)[vapply(frame, is.factor, NA)]))
  covariates <- unlist(arguments[c("adjust_for", "match_on")], use.names = FALSE)
  arguments[["factor"]] <- union(arguments[["factor"]], intersect(covariates, factors))
  arguments
}

analyze_data <- function(current, studies, arguments, config, out, label) {
  flags <- flags_of(with_factors(arguments, c(list(current), studies)))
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
