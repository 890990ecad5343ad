# R has no scalars, so `methods = "km"` may be a string or a list of one. npleap's JSON Schema tells which.

parse_json <- function(text) {
  # Taken as bytes, a long text is split in linear time.
  pattern <- "\"(?:[^\"\\\\]++|\\\\.)*+\"|[][{}]|[^][{}\",:\\s]+"
  tokens <- regmatches(text, gregexpr(pattern, text, perl = TRUE, useBytes = TRUE))[[1]]
  # Escapes are left as they are: the keys and type names that matter here have none.
  words <- gsub("^\"|\"$", "", tokens, useBytes = TRUE)
  position <- 0
  next_value <- function() {
    position <<- position + 1
    opening <- tokens[position]
    if (opening != "{" && opening != "[") {
      return(words[position])
    }
    parts <- list()
    while (tokens[position + 1] != "}" && tokens[position + 1] != "]") {
      key <- if (opening == "{") next_value() else length(parts) + 1
      parts[[key]] <- next_value()
    }
    position <<- position + 1
    parts
  }
  next_value()
}

config_schema <- function(scratch) {
  binary <- checked_binary()
  if (is.null(binary$schema)) {
    binary$schema <- parse_json(paste(call_npleap("schema", character(), scratch)$printed, collapse = ""))
  }
  binary$schema
}

# The plain forms that some schemas allow, with references followed and alternatives spread out.
forms_of <- function(schemas, root) {
  forms <- lapply(Filter(is.list, schemas), function(schema) {
    if (!is.null(schema[["$ref"]])) {
      return(forms_of(list(root[[strsplit(schema[["$ref"]], "/", fixed = TRUE)[[1]][-1]]]), root))
    }
    c(list(schema), forms_of(c(schema[["anyOf"]], schema[["oneOf"]], schema[["allOf"]]), root))
  })
  do.call(c, c(list(list()), forms))
}

forms_of_key <- function(forms, key, root) {
  forms_of(lapply(forms, function(form) {
    if (key %in% names(form[["properties"]])) form[["properties"]][[key]] else form[["additionalProperties"]]
  }), root)
}

forms_of_items <- function(forms, root) {
  forms_of(lapply(forms, `[[`, "items"), root)
}

types_of <- function(forms) {
  unlist(lapply(forms, `[[`, "type"))
}

may_be_table <- function(forms) {
  types <- types_of(forms)
  length(types) == 0 || "object" %in% types
}

must_be_array <- function(forms) {
  types <- types_of(forms)
  "array" %in% types && all(types %in% c("array", "null"))
}
