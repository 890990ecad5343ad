# The two kinds of chart that results are drawn with. Both take a data frame of `points`, with the columns
# panel, series, place, value, lower, upper, and a reference value or NA.

series_styles <- function(series) {
  series <- unique(series)
  # Okabe and Ito's colours, which the colour-blind can tell apart, without the yellow that is faint on white.
  colours <- grDevices::palette.colors(9, "Okabe-Ito")[c(6, 7, 4, 8, 2, 3, 1, 9)]
  data.frame(
    series = series,
    colour = rep_len(unname(colours), length(series)),
    symbol = rep_len(c(16, 17, 15, 18, 1, 2, 0), length(series))
  )
}

value_range <- function(points) {
  values <- unlist(points[c("value", "lower", "upper", "reference")])
  if (any(is.finite(values))) range(values, finite = TRUE) else c(0, 1)
}

# Draws the panels on pages of at most twelve, with a legend of the series at the foot of each.
draw_panels <- function(points, draw_panel, left_inches, styles = NULL, title = NULL, columns = NULL) {
  if (!any(is.finite(points$value))) {
    refuse("there is nothing to plot: the chosen rows have no values")
  }
  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old))
  panels <- split(points, factor(points$panel, unique(points$panel)))
  per_page <- min(length(panels), 12)
  columns <- min(per_page, c(columns, ceiling(sqrt(per_page)))[1])
  per_line <- if (!is.null(styles)) legend_columns(styles$series) else 1
  legend_lines <- ceiling(NROW(styles) / per_line)

  for (page in split(panels, ceiling(seq_along(panels) / per_page))) {
    graphics::par(mfrow = c(ceiling(per_page / columns), columns))
    graphics::par(
      cex = 0.75, las = 1, mgp = c(1.8, 0.5, 0), tcl = -0.25, cex.main = 1, mai = c(0.45, left_inches, 0.3, 0.15),
      oma = c(if (legend_lines > 0) legend_lines + 1 else 0, 0, if (is.null(title)) 0 else 1.6, 0)
    )
    lapply(page, draw_panel)
    if (!is.null(title)) {
      graphics::mtext(title, outer = TRUE, line = 0.2, cex = 0.85)
    }
    if (legend_lines > 0) {
      graphics::legend(
        graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(0, "ndc"), styles$series,
        col = styles$colour, pch = styles$symbol, ncol = per_line, xjust = 0.5, yjust = 0, bty = "n", xpd = NA
      )
    }
  }
}

label_inches <- function(labels) {
  max(graphics::strwidth(labels, "inches", cex = 0.75 / graphics::par("cex")))
}

legend_columns <- function(labels) {
  max(1, min(length(labels), floor(graphics::par("din")[1] / (label_inches(labels) + 0.4))))
}

# Values with their intervals, in a row for each place. Series share a row unless they are the places themselves.
dot_chart <- function(points, title = NULL) {
  styles <- series_styles(points$series)
  is_grouped <- any(points$series != points$place)
  left_inches <- label_inches(points$place) + 0.2
  draw_panel <- function(panel) {
    places <- unique(panel$place)
    style <- match(panel$series, styles$series)
    shift <- if (is_grouped) 0.7 * (style - (nrow(styles) + 1) / 2) / nrow(styles) else 0
    row <- match(panel$place, places) + shift
    graphics::plot(
      NA, xlim = value_range(panel), ylim = c(length(places) + 0.5, 0.5), yaxt = "n", yaxs = "i",
      xlab = "", ylab = "", main = panel$panel[1]
    )
    graphics::mtext(places, 2, line = 0.4, at = seq_along(places), cex = graphics::par("cex"))
    graphics::abline(h = seq_along(places)[-1] - 0.5, col = "grey90")
    graphics::abline(v = unique(panel$reference), lty = 2, col = "grey40")
    graphics::segments(panel$lower, row, panel$upper, row, col = styles$colour[style])
    graphics::points(panel$value, row, col = styles$colour[style], pch = styles$symbol[style])
  }
  panel_inches <- left_inches + max(1.5, label_inches(points$panel))
  columns <- max(1, min(floor(graphics::par("din")[1] / panel_inches), ceiling(sqrt(length(unique(points$panel))))))
  draw_panels(points, draw_panel, left_inches, if (is_grouped) styles, title, columns)
}

# Values with their intervals against time, on axes that all panels share.
line_chart <- function(points, title) {
  styles <- series_styles(points$series)
  draw_panel <- function(panel) {
    graphics::plot(
      NA, xlim = range(points$place), ylim = value_range(points), xlab = "time", ylab = "", main = panel$panel[1]
    )
    graphics::abline(h = unique(panel$reference), lty = 2, col = "grey40")
    for (curve in split(panel, panel$series)) {
      style <- styles[styles$series == curve$series[1], ]
      faint <- grDevices::colorRampPalette(c(style$colour, "white"))(3)[2]
      graphics::segments(curve$place, curve$lower, curve$place, curve$upper, col = faint)
      graphics::lines(curve$place, curve$value, type = "o", col = style$colour, pch = style$symbol)
    }
  }
  draw_panels(points, draw_panel, 0.5, styles, title)
}
