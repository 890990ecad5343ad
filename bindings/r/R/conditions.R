# The package's errors, warnings and messages, each with a class to catch it by.

new_condition <- function(text, class, ...) {
  structure(list(message = text, call = NULL, ...), class = c(class, "condition"))
}

# R would cut a long message short, and its end often holds the remedy.
in_full <- function(signal) {
  old <- options(warning.length = 8170)
  on.exit(options(old))
  signal
}

refuse <- function(..., class = NULL, status = NA_integer_) {
  in_full(stop(new_condition(paste0(...), c(class, "npleap_error", "error"), status = status)))
}

warn <- function(..., class = NULL) {
  in_full(warning(new_condition(paste0(...), c(class, "npleap_warning", "warning"))))
}

inform <- function(..., class = "npleap_info") {
  message(new_condition(paste0(..., "\n"), c(class, "npleap_message", "message")))
}
