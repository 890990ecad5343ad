# Reads `outcome ~ arm + covariates` into the roles of columns.

called <- function(term) {
  if (is.call(term)) sub("^[[:alnum:].]+:::?", "", deparse1(term[[1]])) else ""
}

summands <- function(side) {
  if (called(side) %in% c("+", "(")) do.call(c, lapply(as.list(side)[-1], summands)) else list(side)
}

check_term <- function(term) {
  name <- called(term)
  problem <- if (name %in% c("*", ":", "^", "/", "%in%")) {
    "npleap fits no interactions; for arithmetic, wrap the term in I()"
  } else if (name == "-" || !is.language(term)) {
    "a term or the intercept cannot be set or removed; write `outcome ~ arm + covariates`"
  } else if (identical(term, quote(.))) {
    "name the arm and each covariate"
  } else if (name == "strata") {
    "npleap fits no strata; adjust for that column with factor() instead"
  } else if (name %in% c("|", "||", "cluster", "Error") || startsWith(name, "frailty")) {
    "npleap takes no random effects or clusters; for repeated measures, give `outcome = \"repeated\"` and `id`"
  } else if (name %in% c("tt", "pspline", "ridge", "s", "te")) {
    "npleap fits no time-dependent or penalised terms; for a curve, use splines::ns()"
  }
  if (!is.null(problem)) {
    refuse("the formula's term `", deparse1(term), "` cannot be used: ", problem)
  }
}

# Surv() is read and not called, so that the survival package is not needed, and npleap checks the codes of events.
survival_roles <- function(response) {
  signature <- function(time, time2, event, type, origin) NULL
  parts <- tryCatch(as.list(match.call(signature, response))[-1], error = function(error) list())
  statuses <- parts[intersect(c("time2", "event"), names(parts))]
  is_right_censored <- is.null(parts[["type"]]) || identical(parts[["type"]], "right")
  if (is.null(parts[["time"]]) || length(statuses) > 1 || !is_right_censored || !is.null(parts[["origin"]])) {
    refuse(
      "`", deparse1(response), "` cannot be used: npleap takes right-censored times without delayed entry, ",
      "as in Surv(time, event)"
    )
  }
  # As in Surv(), times without a status are all events.
  everyone <- bquote(rep(TRUE, length(.(parts[["time"]]))))
  list(time = parts[["time"]], event = if (length(statuses) == 1) statuses[[1]] else everyone)
}

response_roles <- function(response, current, environment) {
  if (called(response) == "Surv") {
    return(survival_roles(response))
  }
  name <- if (is.name(response)) as.character(response) else ""
  stored <- if (is.data.frame(current) && name %in% names(current)) {
    current[[name]]
  } else if (nzchar(name)) {
    get0(name, environment)
  }
  if (!inherits(stored, "Surv")) {
    return(list(value = response))
  }
  if (!identical(attr(stored, "type"), "right")) {
    refuse("`", name, "` cannot be used: npleap takes right-censored times without delayed entry")
  }
  list(time = bquote(unclass(.(response))[, 1]), event = bquote(unclass(.(response))[, 2]))
}

exposure_of <- function(offsets) {
  inner <- if (length(offsets) == 1 && length(offsets[[1]]) == 2) offsets[[1]][[2]]
  if (called(inner) != "log" || length(inner) != 2) {
    refuse("the only offset that npleap takes is that of a count, written as offset(log(exposure))")
  }
  inner[[2]]
}

# The expression of each role, under the name of the argument that it stands for.
formula_roles <- function(formula, current) {
  if (length(formula) != 3) {
    refuse("the formula needs an outcome on its left, as in Surv(time, event) ~ arm")
  }
  terms <- unique(summands(formula[[3]]))
  lapply(terms, check_term)
  is_offset <- vapply(terms, called, "") == "offset"
  if (all(is_offset)) {
    refuse("the formula's first term must be the arm")
  }
  roles <- lapply(response_roles(formula[[2]], current, environment(formula)), list)
  roles$arm <- terms[!is_offset][1]
  roles$adjust_for <- terms[!is_offset][-1]
  if (any(is_offset)) {
    roles$exposure <- list(exposure_of(terms[is_offset]))
  }
  roles
}

# The data with a column for every term, and the arguments that name those columns.
apply_formula <- function(formula, current, studies, arguments) {
  roles <- formula_roles(formula, current)
  twice <- intersect(names(arguments), c(names(roles), if ("event" %in% names(roles)) "censor"))
  if (length(twice) > 0) {
    refuse("the formula takes the place of ", listed(twice), "; give one or the other")
  }
  if ("value" %in% names(roles) && is.null(arguments[["outcome"]])) {
    arguments[["outcome"]] <- if ("exposure" %in% names(roles)) "count" else "continuous"
  }
  datasets <- stats::setNames(c(list(current), studies), c("data", study_labels(studies)))
  for (role in names(roles)) {
    for (term in roles[[role]]) {
      added <- add_term(term, role, datasets, environment(formula))
      datasets <- added$datasets
      arguments[[role]] <- c(arguments[[role]], added$columns)
    }
  }
  list(current = datasets[[1]], studies = stats::setNames(datasets[-1], names(studies)), arguments = arguments)
}
