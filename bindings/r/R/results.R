# What can be asked of a result: its tables, estimates, summary, report and printed form.

# A data frame that carries the rest of its command's output.
new_table <- function(output, name, class) {
  table <- output$tables[[name]]
  # A dry run or a shard has nothing to show but its text.
  if (is.null(table)) {
    return(structure(output, class = "npleap_output"))
  }
  structure(table, npleap = c(output, name = name), class = c(class, "npleap_table", "data.frame"))
}

output_of <- function(x) {
  output <- if (inherits(x, c("npleap_run", "npleap_output"))) unclass(x) else attr(x, "npleap", exact = TRUE)
  if (is.null(output)) {
    refuse("`x` must be a whole result of analyze(), run() or the like; a subset of its rows is a plain data frame")
  }
  output
}

as.data.frame.npleap_table <- function(x, ...) {
  as.data.frame(structure(x, npleap = NULL, class = "data.frame"), ...)
}

`[.npleap_table` <- function(x, ...) {
  x <- as.data.frame(x)
  x[...]
}

print.npleap_table <- function(x, ...) {
  output <- attr(x, "npleap", exact = TRUE)
  # npleap's own text would misstate a table that has since been changed.
  is_unchanged <- !is.null(output) && identical(as.list(as.data.frame(x)), as.list(output$tables[[output$name]]))
  if (is_unchanged && ...length() == 0) writeLines(output$printed) else print(as.data.frame(x), ...)
  invisible(x)
}

print.npleap_run <- function(x, ...) {
  writeLines(c(x$printed, paste("The run's folder is", x$folder)))
  invisible(x)
}

tables <- function(x) {
  # A shard, or a run without a report, has not been summarised yet.
  if (is.character(x) || (inherits(x, "npleap_run") && length(x$tables) == 0)) {
    x <- open_run(x)
  }
  output_of(x)$tables
}

summary.npleap_run <- function(object, ...) {
  tables(object)[["summary"]]
}

is_comparison <- function(rows) {
  grepl("-(difference|ratio)$", rows$estimand)
}

is_tipping_point <- function(rows) {
  grepl("-gamma-[0-9.]+$", rows$method)
}

summary.npleap_analysis <- function(object, ...) {
  shown <- c("method", "estimand", "time", "estimate", "se", "lower", "upper", "prob_benefit", "conclusion", "status")
  is_shown <- (is_comparison(object) | !any(is_comparison(object))) & !is_tipping_point(object)
  rows <- object[is_shown, intersect(shown, names(object))]
  rownames(rows) <- NULL
  rows
}

estimates <- function(x, ...) {
  if (inherits(x, "npleap_size")) {
    refuse("size() gives no estimates of single replicates; for those, run() the study at the size that it found")
  }
  if (!inherits(x, "npleap_analysis")) {
    return(call_on_folder("estimates", folder_of(x), list(...))$tables[["estimates"]])
  }
  chosen_rows(as.data.frame(x), ...)
}

# The rows that have one of the given values in each named column.
chosen_rows <- function(rows, ...) {
  choices <- Filter(Negate(is.null), list(...))
  for (index in seq_along(choices)) {
    column <- check_choice(c(names(choices)[index], "")[1], names(rows), "the name of a further argument")
    check_choice(choices[[index]], rows[[column]], paste0("`", column, "`"))
    rows <- rows[rows[[column]] %in% choices[[index]], ]
  }
  rownames(rows) <- NULL
  rows
}

check_choice <- function(chosen, choices, what) {
  if (length(chosen) == 0 || !all(chosen %in% choices)) {
    refuse(what, " must be among ", listed(unique(choices)))
  }
  chosen
}

report <- function(x, file = NULL, browse = interactive() && is.null(file)) {
  force(browse)
  if (inherits(x, "npleap_analysis")) {
    page <- output_of(x)$report
    path <- stored_report(output_of(x))
  } else {
    folder <- folder_of(x)
    path <- file.path(folder, "report.html")
    # size() writes a report of its own, which that of its run must not replace.
    if (!inherits(x, "npleap_size") || !file.exists(path)) {
      call_on_folder("report", folder)
    }
    page <- read_bytes(path)
  }
  if (!is.null(file) || is.null(path)) {
    path <- if (is.null(file)) tempfile("npleap-report-", fileext = ".html") else absolute_path(file, "file")
    if (!dir.exists(dirname(path)) || dir.exists(path)) {
      refuse("`file` must name a file in a folder that exists, but is ", path)
    }
    writeBin(page, path)
  }
  if (isTRUE(browse)) {
    utils::browseURL(path)
  }
  path
}

# The path of an analysis's report in its `out`, unless another has replaced it.
stored_report <- function(output) {
  path <- file.path(output$folder, "report.html")
  if (length(path) == 1 && identical(read_bytes(path), output$report)) path
}
