# The one rule by which arguments become flags.

value_words <- function(value, argument) {
  if (is.list(value) && !is.data.frame(value)) {
    words <- unlist(lapply(value, value_words, argument))
  } else if (!is.atomic(value) || inherits(value, "difftime")) {
    refuse("`", argument, "` takes plain numbers, text, TRUE or FALSE, not a ", class(value)[1])
  } else if (anyNA(value)) {
    refuse("`", argument, "` has a missing value; to mean the text NA, put it in quotes")
  } else if (is.numeric(value) || is.logical(value)) {
    words <- literal_text(value)
  } else {
    words <- as_utf8(as.character(value))
  }
  unname(words)
}

# Nested names are joined by dots, so that `list(rmix = list(weight = 0.5))` is `rmix.weight=0.5`.
keyed_words <- function(value, argument, prefix = "") {
  keys <- as_utf8(names(value))
  unlist(lapply(seq_along(value), function(index) {
    part <- value[[index]]
    if (is.null(part)) {
      NULL
    } else if (!nzchar(keys[index])) {
      value_words(part, argument)
    } else if (!is.null(names(part))) {
      keyed_words(part, argument, paste0(prefix, keys[index], "."))
    } else {
      paste0(prefix, keys[index], "=", paste(value_words(part, argument), collapse = ","))
    }
  }))
}

# TRUE and FALSE are values like any other in `event_value = FALSE`; to leave that out would reverse the events.
takes_value <- function(flag, command) {
  help <- if (!is.null(command)) npleap("help", command)$printed
  any(startsWith(sub("^ *(-., )?", "", help), paste(flag, "<")))
}

is_switch <- function(value, flag, command) {
  (isTRUE(value) || isFALSE(value)) && !takes_value(flag, command)
}

flag_words <- function(argument, value, command) {
  flag <- paste0("--", gsub("_", "-", as_utf8(argument), fixed = TRUE))
  if (is.data.frame(value)) {
    refuse("`", argument, "` takes no data frame; save it with saveRDS() and give the path")
  }
  # quantile() leaves names such as "50%" on its numbers, and they are no keys.
  is_keyed <- !is.null(names(value)) && !all(endsWith(names(value), "%"))
  if (is.null(value)) {
    return(character())
  }
  if (!is_keyed && is_switch(value, flag, command)) {
    return(flag[value])
  }
  words <- if (is_keyed) keyed_words(value, argument) else value_words(value, argument)
  paste0(flag, "=", words, recycle0 = TRUE)
}

flags_of <- function(arguments, command = NULL) {
  if (length(arguments) > 0 && (is.null(names(arguments)) || !all(nzchar(names(arguments))))) {
    refuse("every further argument needs a name, as in `times = 12`")
  }
  as.character(unlist(Map(flag_words, names(arguments), arguments, list(command)), use.names = FALSE))
}

# A path keeps the file system's bytes, where other text becomes UTF-8.
path_flag <- function(name, paths) {
  paste0("--", name, "=", as_bytes(native_path(paths)), recycle0 = TRUE)
}
