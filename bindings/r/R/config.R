# Writes a config that is given as a list to a TOML file.

# What npleap needs to read a config: its `path`, some `flags`, and `aliases` for its temporary files.
config_file <- function(config, scratch, arguments = list()) {
  if (is_string(config)) {
    return(list(path = native_path(config), flags = character(), aliases = character()))
  }
  if (!is.list(config) || is.data.frame(config) || is.null(names(config))) {
    refuse("`config` must be the path of a TOML file, or a named list")
  }
  writer <- list2env(list(scratch = scratch, schema = config_schema(scratch), files = character()))
  entries <- toml_entries(config, "config", forms_of(list(writer$schema), writer$schema), writer)
  path <- file.path(scratch, "study.toml")
  write_bytes(entries, path)
  list(
    path = path,
    flags = if (is.null(arguments[["config_folder"]])) path_flag("config-folder", getwd()),
    aliases = aliases_of(c("`config`" = path, writer$files))
  )
}

# `place` names the value for messages, and `forms` are what the schema allows there.
toml_entries <- function(table, place, forms, writer) {
  keys <- as.character(names(table))
  if (anyNA(keys) || !all(nzchar(keys))) {
    refuse("`", place, "` has elements with and without names; name them all")
  }
  if (anyDuplicated(keys)) {
    refuse("`", place, "` has `", keys[anyDuplicated(keys)], "` twice; keep one")
  }
  given <- which(!vapply(table, is.null, NA))
  values <- vapply(given, function(index) {
    key <- keys[index]
    toml_value(table[[index]], paste0(place, "$", key), forms_of_key(forms, key, writer$schema), writer)
  }, "")
  paste(quoted_text(keys[given]), "=", values, recycle0 = TRUE)
}

toml_value <- function(value, place, forms, writer) {
  if (is.data.frame(value)) {
    return(toml_frame(value, place, writer))
  }
  check_config_value(value, place)
  if (is.matrix(value)) {
    value <- lapply(seq_len(nrow(value)), function(row) I(unname(value[row, ])))
  }
  if (must_be_array(forms)) {
    # A named list there is the one table of an array, such as a grid's only axis.
    return(toml_array(if (is_one_table(value)) list(value) else value, place, forms, writer))
  }
  if (is_table(value, forms)) {
    return(paste0("{ ", paste(toml_entries(value, place, forms, writer), collapse = ", "), " }"))
  }
  if (is_scalar(value)) toml_scalar(value) else toml_array(value, place, forms, writer)
}

is_scalar <- function(value) {
  is.atomic(value) && length(value) == 1 && !inherits(value, "AsIs")
}

toml_scalar <- function(value) {
  if (is.numeric(value) && is.infinite(value)) tolower(value) else unname(literal_text(value))
}

# A number such as exp(coef(model)) has a name, but is no table where npleap takes none.
is_table <- function(value, forms) {
  if (is.list(value)) {
    return(!is.null(names(value)) || length(value) == 0)
  }
  !is.null(names(value)) && may_be_table(forms)
}

is_one_table <- function(value) {
  is.list(value) && !is.null(names(value)) && !all(vapply(value, is.list, NA))
}

check_config_value <- function(value, place) {
  if (is.null(value) || !(is.atomic(value) || is.list(value)) || inherits(value, "difftime")) {
    refuse("`", place, "` must be plain numbers, text, TRUE or FALSE, a list or a data frame, not ", class(value)[1])
  }
  if (is.atomic(value) && anyNA(value)) {
    refuse("`", place, "` has a missing value; leave the key out to get its default")
  }
}

toml_array <- function(values, place, forms, writer) {
  forms <- forms_of_items(forms, writer$schema)
  class(values) <- setdiff(oldClass(values), "AsIs")
  items <- vapply(seq_along(values), function(index) {
    toml_value(values[[index]], paste0(place, "[[", index, "]]"), forms, writer)
  }, "")
  paste0("[", paste(items, collapse = ", "), "]")
}

toml_frame <- function(frame, place, writer) {
  path <- write_frame(frame, file.path(writer$scratch, paste0("data-", length(writer$files) + 1, ".rds")))
  writer$files[paste0("`", place, "`")] <- path
  quoted_text(path)
}
