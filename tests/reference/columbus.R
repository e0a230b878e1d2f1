# Writes columbus.json. Run: Rscript columbus.R FOLDER, where FOLDER is libpysal's examples/columbus.
library(spdep)
library(spatialreg)

shapes <- sf::st_read(file.path(commandArgs(TRUE)[1], "columbus.shp"), quiet = TRUE)
formula <- CRIME ~ INC + HOVAL
centres <- sf::st_coordinates(sf::st_centroid(sf::st_geometry(shapes)))
neighbours <- list(
  queen = poly2nb(shapes),
  rook = poly2nb(shapes, queen = FALSE),
  nearest = knn2nb(knearneigh(centres, 4)),
  band = dnearneigh(centres, 0, 0.45)
)

results <- lapply(neighbours, function(nb) {
  weights <- nb2listw(nb, zero.policy = TRUE)
  n <- length(nb)
  summarise <- function(model) {
    figures <- list(
      coef = unname(c(model$coefficients, model$rho, model$lambda)),
      se = unname(c(model$rest.se, model$rho.se, model$lambda.se)),
      loglik = c(logLik(model)), aic = AIC(model)
    )
    if (model$type == "error") return(figures)
    # impacts() takes every row of the weights to sum to 1. The two exact functions do not.
    inverse <- invIrW(weights, model$rho)
    slopes <- matrix(model$coefficients[-1], 2)
    exact <- if (model$type == "lag") spatialreg:::lagImpactsExact(inverse, slopes, n)
             else spatialreg:::mixedImpactsExact(inverse, slopes, n, weights)
    listed <- function(effects) unname(cbind(effects$direct, effects$indirect, effects$total))
    c(figures, list(impacts = listed(exact), shortcut_impacts = listed(impacts(model, listw = weights))))
  }
  tests <- lm.RStests(lm(formula, shapes), weights, zero.policy = TRUE, test = "all")
  list(
    islands = sum(card(nb) == 0),
    lag = summarise(lagsarlm(formula, shapes, weights, zero.policy = TRUE)),
    error = summarise(errorsarlm(formula, shapes, weights, zero.policy = TRUE)),
    durbin = summarise(lagsarlm(formula, shapes, weights, Durbin = TRUE, zero.policy = TRUE)),
    lm_tests = unname(t(sapply(tests, function(test) c(test$statistic, test$p.value)))),
    moran = unname(moran.test(shapes$CRIME, weights, zero.policy = TRUE)$estimate)
  )
})
jsonlite::write_json(results, "columbus.json", digits = I(9), auto_unbox = TRUE, pretty = TRUE)
