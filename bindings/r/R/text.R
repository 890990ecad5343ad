# Text, numbers and paths as npleap reads them, whatever the session's locale and options.

as_utf8 <- function(text) {
  attributes <- attributes(text)
  if (!l10n_info()[["UTF-8"]]) {
    # The C locale gives no meaning to bytes outside ASCII. They are most often UTF-8.
    unmarked <- which(Encoding(text) == "unknown" & !is.na(text))
    converted <- iconv(text[unmarked], "", "UTF-8")
    text[unmarked[!is.na(converted)]] <- converted[!is.na(converted)]
  }
  unmarked <- Encoding(text) == "unknown"
  if (any(unmarked)) {
    Encoding(text[unmarked]) <- ifelse(validUTF8(text[unmarked]), "UTF-8", "latin1")
  }
  text <- enc2utf8(text)
  attributes(text) <- attributes
  text
}

# R never translates text that is marked as bytes.
as_bytes <- function(text) {
  Encoding(text) <- "bytes"
  text
}

# The bytes by which the file system knows a path, unmarked, so that R's file functions leave them alone.
native_path <- function(path) {
  if (length(path) == 0) {
    return(character())
  }
  converted <- ifelse(Encoding(path) == "unknown", path, iconv(enc2utf8(path), "UTF-8", ""))
  path <- ifelse(is.na(converted), enc2utf8(path), converted)
  Encoding(path) <- "unknown"
  path.expand(unname(path))
}

is_string <- function(x) {
  is.character(x) && length(x) == 1 && !is.na(x) && nzchar(x)
}

# Results keep absolute paths, so that they outlast a change of the working directory.
absolute_path <- function(path, argument) {
  if (!is_string(path)) {
    refuse("`", argument, "` must be one path")
  }
  path <- native_path(path)
  if (startsWith(path, "/")) path else paste0(getwd(), "/", path)
}

# 15 digits where they give the same number back, and else 17. sprintf() ignores OutDec and scipen.
number_text <- function(numbers) {
  numbers <- as.double(numbers)
  text <- sprintf("%.15g", numbers)
  inexact <- which(is.finite(numbers))
  inexact <- inexact[as.double(text[inexact]) != numbers[inexact]]
  text[inexact] <- sprintf("%.17g", numbers[inexact])
  whole <- which(numbers == round(numbers) & abs(numbers) <= 2^53)
  text[whole] <- sprintf("%.0f", numbers[whole] + 0)
  text
}

# A string in double quotes, which JSON and TOML write alike.
quoted_text <- function(text) {
  text <- gsub("([\"\\\\])", "\\\\\\1", as_utf8(text))
  if (any(grepl("[\001-\037\177]", text))) {
    for (code in c(1:31, 127)) {
      text <- gsub(intToUtf8(code), sprintf("\\u%04x", code), text, fixed = TRUE)
    }
  }
  paste0("\"", text, "\"", recycle0 = TRUE)
}

# Numbers, TRUE and FALSE, and text as TOML and JSON write them.
literal_text <- function(values) {
  if (is.logical(values)) {
    ifelse(values, "true", "false")
  } else if (is.numeric(values)) {
    number_text(values)
  } else {
    quoted_text(as.character(values))
  }
}

write_bytes <- function(lines, path) {
  connection <- file(path, "wb")
  on.exit(close(connection))
  writeLines(lines, connection, useBytes = TRUE)
}

read_bytes <- function(path, from = 0) {
  size <- file.size(path)
  if (is.na(size) || size <= from) {
    return(raw())
  }
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  seek(connection, from)
  readBin(connection, "raw", size - from)
}

lines_of <- function(bytes) {
  lines <- strsplit(rawToChar(bytes[bytes != 0]), "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  iconv(lines, "UTF-8", "UTF-8", sub = "byte")
}

listed <- function(names) {
  paste0("`", names, "`", collapse = ", ")
}
