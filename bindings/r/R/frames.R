# Hands data frames to npleap as .rds files.

# npleap takes a level such as "3" for a number, but a labelled code for a category. Levels 0 and 1 mean the same
# either way.
is_numbered_factor <- function(column) {
  if (!is.factor(column) || all(levels(column) %in% c("0", "1"))) {
    return(FALSE)
  }
  codes <- suppressWarnings(as.double(levels(column)))
  all(is.finite(codes)) && identical(number_text(codes), levels(column))
}

as_labelled_codes <- function(column) {
  codes <- stats::setNames(as.double(levels(column)), levels(column))
  structure(unname(codes[as.integer(column)]), labels = codes, class = "haven_labelled")
}

portable_column <- function(column) {
  if (is_numbered_factor(column)) {
    return(as_labelled_codes(column))
  }
  kept <- attributes(column)
  if (is.list(column) && !inherits(column, c("POSIXlt", "data.frame"))) {
    # npleap reads no list, and one may hold models or whole environments.
    return(vector("list", length(column)))
  }
  if (is.character(column)) {
    attributes(column) <- NULL
    column <- as_utf8(column)
  }
  for (name in intersect(names(kept), c("levels", "labels", "na_values"))) {
    if (is.character(kept[[name]])) kept[[name]] <- as_utf8(kept[[name]])
    if (!is.null(names(kept[[name]]))) names(kept[[name]]) <- as_utf8(names(kept[[name]]))
  }
  attributes(column) <- kept
  column
}

write_frame <- function(frame, path) {
  row_names <- .row_names_info(frame, 0L)
  portable <- structure(
    lapply(unclass(frame), portable_column),
    names = as_utf8(as.character(names(frame))),
    row.names = if (is.character(row_names)) as_utf8(row_names) else .set_row_names(nrow(frame)),
    class = "data.frame"
  )
  saveRDS(portable, path, compress = FALSE, version = 2)
  path
}

is_data <- function(x) {
  is.data.frame(x) || is_string(x)
}

# The historical studies as a list of data frames and paths, which has names where the user gave any.
as_studies <- function(historical) {
  if (is.data.frame(historical)) {
    return(list(historical))
  }
  studies <- if (is.character(historical) || is.list(historical)) as.list(historical)
  if (!is.null(historical) && (is.null(studies) || !all(vapply(studies, is_data, NA)))) {
    refuse("`historical` must be a data frame, a path, or a named list of these")
  }
  check_study_names(studies)
  as.list(studies)
}

study_names <- function(studies) {
  if (is.null(names(studies))) character(length(studies)) else names(studies)
}

check_study_names <- function(studies) {
  names <- study_names(studies)
  if (length(studies) > 1 && any(vapply(studies, is.data.frame, NA) & !nzchar(names))) {
    refuse("each historical study needs a name, as in `historical = list(east = east, west = west)`")
  }
  names <- names[nzchar(names)]
  if (anyNA(names) || anyDuplicated(names)) {
    refuse("the historical studies need different names, but have ", listed(names))
  }
  if (any(grepl("/", names, fixed = TRUE))) {
    refuse(
      "a historical study's name cannot have a slash; rename it, ",
      "or stack the studies and name their column with `study`"
    )
  }
}

study_labels <- function(studies) {
  names <- study_names(studies)
  ifelse(nzchar(names), paste0("historical$", names), "historical")
}

# npleap names a study after its file, so a file that is to have another name is reached through a link.
link_study <- function(path, stem) {
  if (!file.exists(path)) {
    refuse(path, ": there is no such file")
  }
  # SAS keeps value labels in a catalogue beside the data.
  own_catalogue <- paste0(tools::file_path_sans_ext(path, compression = TRUE), ".sas7bcat")
  files <- c(path, own_catalogue, file.path(dirname(path), "formats.sas7bcat"))
  links <- c(paste0(stem, c(".data", ".sas7bcat")), file.path(dirname(stem), "formats.sas7bcat"))
  file.symlink(files[file.exists(files)], links[file.exists(files)])
  links[1]
}

# The file that npleap is to read, named by what messages are to call it.
data_file <- function(data, name, label, scratch) {
  if (!is.data.frame(data) && !nzchar(name)) {
    return(stats::setNames(native_path(data), data))
  }
  folder <- tempfile("data-", scratch)
  dir.create(folder)
  stem <- paste0(folder, "/", native_path(if (nzchar(name)) name else label))
  if (is.data.frame(data)) {
    stats::setNames(write_frame(data, paste0(stem, ".rds")), paste0("`", label, "`"))
  } else {
    stats::setNames(link_study(absolute_path(data, label), stem), data)
  }
}

aliases_of <- function(files) {
  stats::setNames(as.character(names(files)), files)
}
