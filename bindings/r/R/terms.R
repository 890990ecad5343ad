# Computes a formula's terms as columns of the current and the historical data.

# `datasets` are the current trial and then the historical studies, each a data frame or a path.
add_term <- function(term, role, datasets, environment) {
  label <- if (is.name(term)) as.character(term) else deparse1(term)
  if (is.name(term) && is_plain_column(label, datasets[[1]])) {
    return(list(datasets = datasets, columns = label))
  }
  if (!all(vapply(datasets, is.data.frame, NA))) {
    refuse("`", label, "` can only be computed from data frames; read the files into R first")
  }

  variables <- intersect(all.vars(term), names(datasets[[1]]))
  check_outside_variables(setdiff(all.vars(term), variables), label, datasets, environment)
  places <- which(has_variables(datasets, variables, label, is_optional = role == "arm"))
  columns <- term_columns(term, label, datasets[places], variables, environment)

  taken <- unique(unlist(lapply(datasets, names)))
  names(columns) <- utils::tail(make.unique(c(taken, gsub(",", ";", names(columns), fixed = TRUE))), length(columns))
  if (length(columns) > 1 && role != "adjust_for") {
    refuse("`", label, "` has ", length(columns), " columns, but the ", role, " must have one")
  }
  owner <- rep(places, vapply(datasets[places], nrow, 0L))
  for (place in places) {
    datasets[[place]] <- with_columns(datasets[[place]], lapply(columns, `[`, owner == place))
  }
  list(datasets = datasets, columns = names(columns))
}

# npleap reads such a column itself, with its labels and units. A comma would split its name.
is_plain_column <- function(name, current) {
  (!is.data.frame(current) || name %in% names(current)) && !grepl(",", name, fixed = TRUE)
}

# Unlike `[<-`, this leaves repeated names alone, and treats every class of data frame alike.
with_columns <- function(frame, columns) {
  structure(c(unclass(frame), columns), row.names = .row_names_info(frame, 0L), class = "data.frame")
}

# A constant, such as a cut-off, may come from outside the data. The current patients' values may not, since they
# would be given to the historical patients too.
check_outside_variables <- function(variables, label, datasets, environment) {
  for (variable in variables) {
    value <- get0(variable, environment)
    if (length(datasets) > 1 && NROW(value) > 1 && NROW(value) == nrow(datasets[[1]])) {
      refuse("`", label, "` takes `", variable, "` from outside the data; name only columns that all the data have")
    }
  }
}

# Historical data may lack the arm altogether, and are then all controls.
has_variables <- function(datasets, variables, label, is_optional) {
  vapply(seq_along(datasets), function(place) {
    columns <- names(datasets[[place]])
    repeated <- intersect(variables, columns[duplicated(columns)])
    if (length(repeated) > 0) {
      refuse("`", names(datasets)[place], "` has several columns called ", listed(repeated), "; rename all but one")
    }
    lacking <- setdiff(variables, columns)
    # A column in another letter case is likely the arm, and its treated patients must not pass for controls.
    is_absent <- !any(tolower(variables) %in% tolower(columns))
    if (length(lacking) > 0 && !(is_optional && is_absent)) {
      refuse("`", names(datasets)[place], "` has no column ", listed(lacking), ", which `", label, "` needs")
    }
    length(lacking) == 0
  }, NA)
}

# A term is computed once for all patients, so that scale(age) or cut(bmi, 3) means the same in every study.
term_columns <- function(term, label, frames, variables, environment) {
  stacked <- lapply(stats::setNames(nm = variables), stack_variable, frames)
  value <- tryCatch(eval(term, stacked, environment), error = function(error) {
    refuse("the formula's `", label, "` cannot be computed from the data: ", conditionMessage(error))
  })
  rows <- sum(vapply(frames, nrow, 0L))
  if (!is.atomic(value) || NROW(value) != rows) {
    refuse("the formula's `", label, "` must have a value for each of the ", rows, " rows; is it a column of the data?")
  }
  class(value) <- setdiff(oldClass(value), "AsIs")
  # R still calls (end - start) / 30.4 a number of days, and npleap would convert it a second time.
  if (inherits(value, "difftime") && any(c("/", "*") %in% all.names(term))) {
    value <- as.double(value)
  }
  if (!is.matrix(value)) {
    return(stats::setNames(list(value), label))
  }
  columns <- lapply(seq_len(ncol(value)), function(column) unclass(value)[, column])
  stats::setNames(columns, if (length(columns) == 1) label else paste0(label, seq_along(columns)))
}

kind_of <- function(column) {
  if (is.factor(column) || is.character(column)) {
    "text"
  } else if (is.numeric(column) || is.logical(column)) {
    "numbers"
  } else {
    class(column)[1]
  }
}

stack_variable <- function(variable, frames) {
  columns <- unname(lapply(frames, `[[`, variable))
  if (length(columns) == 1) {
    return(columns[[1]])
  }
  kinds <- vapply(columns, kind_of, "")
  if (any(kinds != kinds[1])) {
    other <- which(kinds != kinds[1])[1]
    refuse(
      "`", variable, "` holds ", kinds[1], " in `data` but ", kinds[other], " in `", names(frames)[other],
      "`; convert one of them"
    )
  }
  if (is.matrix(columns[[1]])) {
    return(do.call(rbind, lapply(columns, unclass)))
  }
  if (any(vapply(columns, is.factor, NA))) {
    columns <- lapply(columns, as.factor)
  }
  if (kinds[1] == "difftime") {
    # c() would turn different units into seconds.
    columns <- lapply(columns, `units<-`, units(columns[[1]]))
  }
  do.call(c, columns)
}
