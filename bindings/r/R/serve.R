# The worker's side of the protocol, by which an R function is a method of npleap.

serve <- function(fit) {
  if (!is.function(fit)) {
    refuse("`fit` must be a function(current, historical, request)")
  }
  pipes <- Sys.getenv(c("NPLEAP_REQUESTS", "NPLEAP_ANSWERS"))
  if (!all(nzchar(pipes))) {
    refuse(
      "serve() answers npleap, which starts the script itself. Name the script in a config:\n",
      "  [method.mine]\n  command = [\"Rscript\", \"mine.R\"]\n",
      "Then add \"mine\" to its methods, and run it with `allow_commands = TRUE` or --allow-commands."
    )
  }
  # Unlike fifo(), file() waits for all the bytes of a large request.
  requests <- file(pipes[[1]], "rb", raw = TRUE)
  on.exit(close(requests))
  answers <- file(pipes[[2]], "wb", raw = TRUE)
  on.exit(close(answers), add = TRUE)
  send <- function(line) {
    writeLines(line, answers, useBytes = TRUE)
    flush(answers)
  }

  send("{\"protocol\": 1, \"encoding\": \"r\"}")
  generators <- RNGkind()
  repeat {
    # unserialize() has no other way to tell of the end of its input.
    task <- tryCatch(unserialize(requests), error = function(end) NULL)
    if (is.null(task)) {
      return(invisible())
    }
    outcome <- answer(fit, task, generators)
    # npleap may end this worker once it has the answer, and the log must be whole by then.
    flush(stdout())
    send(paste0("{\"id\": ", number_text(task$id), ", ", outcome, "}"))
  }
}

with_levels <- function(frame, levels) {
  for (name in intersect(names(levels), names(frame))) {
    frame[[name]] <- factor(frame[[name]], levels[[name]])
  }
  frame
}

# A fit that changes the kind of generator must not change the numbers of the next.
seed_generators <- function(seed, generators) {
  if (!identical(RNGkind(), generators)) {
    suppressWarnings(do.call(RNGkind, as.list(generators)))
  }
  set.seed(seed)
}

log_warning <- function(warning) {
  # Under options(warn = 2), R is about to make an error of it.
  if (getOption("warn") < 2) {
    cat("Warning: ", conditionMessage(warning), "\n", sep = "", file = stderr())
    tryInvokeRestart("muffleWarning")
  }
}

log_error <- function(error, calls) {
  lines <- vapply(calls, function(call) deparse(call, width.cutoff = 100, nlines = 1), "")
  own <- cumsum(startsWith(lines, "fit(")) > 0 & cumsum(startsWith(lines, ".handleSimpleError(")) == 0
  trace <- paste("  in", lines[own], recycle0 = TRUE)
  writeLines(c(paste("Error:", conditionMessage(error)), trace), stderr())
}

answer <- function(fit, task, generators) {
  request <- task$request
  current <- with_levels(task$current, request[["levels"]])
  historical <- with_levels(task$historical, request[["levels"]])
  seed_generators(request[["seed"]], generators)
  calls <- list()
  tryCatch(
    withCallingHandlers(
      {
        rows <- fit(current, historical, request)
        paste0("\"rows\": ", json_rows(rows))
      },
      warning = log_warning,
      error = function(error) calls <<- utils::head(sys.calls(), -1)
    ),
    error = function(error) {
      log_error(error, calls)
      text <- as_utf8(paste(conditionMessage(error), collapse = " "))
      paste0("\"error\": ", quoted_text(gsub("[ \t]*[\r\n]+[ \t]*", " ", text)))
    }
  )
}

json_rows <- function(rows) {
  if (!is.data.frame(rows)) {
    stop("fit() must return a data frame of estimates, but returned ", class(rows)[1], call. = FALSE)
  }
  members <- Map(function(key, column) {
    if (!is.atomic(column) || length(column) != nrow(rows)) {
      stop("the column ", key, " that fit() returned must have one number or text in each row", call. = FALSE)
    }
    values <- literal_text(column)
    values[if (is.numeric(column)) !is.finite(column) else is.na(column)] <- "null"
    paste0(key, ": ", values, recycle0 = TRUE)
  }, quoted_text(names(rows)), rows)
  objects <- paste0("{", do.call(paste, c(unname(members), sep = ", ")), "}", recycle0 = TRUE)
  paste0("[", paste(objects, collapse = ", "), "]")
}
