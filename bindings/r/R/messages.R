# Turns npleap's tagged lines into R's messages, warnings and errors.

parse_line <- function(line) {
  if (!grepl("^[a-z][a-z_-]*\t", line)) {
    return(list(kind = "untagged", text = line))
  }
  text <- sub("^[^\t]*\t", "", line)
  escapes <- gregexpr("\\\\[\\\\nr]", text)
  meanings <- c("\\\\" = "\\", "\\n" = "\n", "\\r" = "\r")
  regmatches(text, escapes) <- list(unname(meanings[regmatches(text, escapes)[[1]]]))
  list(kind = sub("\t.*", "", line), text = text)
}

# `aliases` maps the paths of temporary files to the names by which the user knows their contents.
with_aliases <- function(text, aliases) {
  for (path in names(aliases)) {
    text <- gsub(as_utf8(path), as_utf8(aliases[[path]]), text, fixed = TRUE)
  }
  text
}

# Advice to run the same command again quotes it, but that line is the package's and not the user's.
without_own_command <- function(text) {
  gsub(":\n *[^\n]* --tagged [^\n]*", ".", text, perl = TRUE)
}

new_listener <- function(scratch, aliases) {
  bar <- new_progress_bar()
  errors <- character()
  untagged <- character()

  hear <- function(line, is_leaving = FALSE) {
    line <- parse_line(line)
    if (line$kind == "progress") {
      counts <- as.double(strsplit(line$text, "\t", fixed = TRUE)[[1]])
      return(bar$update(counts[1], counts[2]))
    }
    bar$clear()
    text <- with_aliases(without_own_command(line$text), aliases)
    # While R unwinds, a warning or an error would take the place of the interrupt.
    if (is_leaving && line$kind %in% c("error", "warning")) {
      return(inform(text, class = "npleap_note"))
    }
    switch(line$kind,
      started = ,
      exit = NULL,
      error = errors <<- c(errors, text),
      untagged = untagged <<- c(untagged, text),
      warning = warn(text),
      note = inform(text, class = "npleap_note"),
      # That a temporary file was written is no news.
      if (!grepl(as_utf8(scratch), text, fixed = TRUE)) inform(text)
    )
  }

  conclude <- function(status) {
    if (status %in% c(0, 3)) {
      lapply(untagged, inform)
    }
    raise_for_status(status, errors, untagged)
  }

  list(hear = hear, conclude = conclude, clear = bar$clear)
}

# A complaint about a flag ends with advice for the shell, which is of no use in R.
without_usage <- function(lines) {
  lines <- lines[cumsum(grepl("^(Usage:|For more information)", lines)) == 0]
  sub("^error: ", "", lines[nzchar(lines) & !grepl("^ *tip: to pass", lines)])
}

raise_for_status <- function(status, errors, untagged) {
  said <- function(otherwise) paste(if (length(errors) > 0) errors else otherwise, collapse = "\n")
  if (status %in% 0) {
    lapply(errors, warn)
  } else if (status %in% 3) {
    warn(said("some of the run's work is still missing; run it again to go on"), class = "npleap_incomplete")
  } else if (status %in% 2) {
    refuse(said(without_usage(untagged)), class = "npleap_flag_error", status = status)
  } else if (status %in% c(130, 143)) {
    refuse(said("npleap was stopped by a signal; run it again to go on"), class = "npleap_stopped", status = status)
  } else {
    ending <- if (is.na(status) || status > 128) "npleap was killed" else paste("npleap ended with status", status)
    refuse(said(c(ending, untagged)), status = status)
  }
  invisible()
}
