# Posterior draws in the layout of the posterior package.

draws <- function(x, method = NULL) {
  if (!inherits(x, "npleap_analysis")) {
    refuse("`x` must be a result of analyze(); a study keeps no draws")
  }
  all_draws <- tables(x)[["draws"]]
  methods <- unique(as.character(all_draws$method))
  if (length(methods) == 0) {
    refuse("this analysis has no draws, since none of its methods is Bayesian")
  }
  if (is.null(method) && length(methods) == 1) {
    method <- methods
  }
  if (!is_string(method) || !method %in% methods) {
    refuse("say whose draws you want, as in draws(x, \"", methods[1], "\"); there are those of ", listed(methods))
  }
  own <- all_draws[all_draws$method == method, ]
  variables <- own[setdiff(names(own), c("method", "chain", "draw"))]
  # The table has a column for every parameter of any method.
  variables <- Filter(function(values) !all(is.na(values)), variables)
  data.frame(
    variables,
    .chain = as.integer(own$chain), .iteration = as.integer(own$draw), .draw = seq_len(nrow(own)),
    check.names = FALSE, row.names = NULL
  )
}

# posterior's other formats and its summaries all go through as_draws().
analysis_as_draws <- function(x, method = NULL, ...) {
  posterior::as_draws_df(draws(x, method))
}
