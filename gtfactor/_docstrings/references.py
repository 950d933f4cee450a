"""The works that public docstrings cite, under their keys in the manual's bibliography."""

REFERENCES = {
    "ahn2013": """
        * Ahn, S. C. and Horenstein, A. R. (2013). Eigenvalue ratio test for the number of
          factors. Econometrica, 81, 1203-1227.
    """,
    "andrews1991": """
        * Andrews, D. W. K. (1991). Heteroskedasticity and autocorrelation consistent covariance
          matrix estimation. Econometrica, 59, 817-858.
    """,
    "bai2002": """
        * Bai, J. and Ng, S. (2002). Determining the number of factors in approximate factor
          models. Econometrica, 70, 191-221.
    """,
    "banbura2014": """
        * Bańbura, M. and Modugno, M. (2014). Maximum likelihood estimation of factor models on
          datasets with arbitrary pattern of missing data. Journal of Applied Econometrics, 29,
          133-160.
    """,
    "banbura2015": """
        * Bańbura, M., Giannone, D. and Lenza, M. (2015). Conditional forecasts and scenario
          analysis with vector autoregressions for large cross-sections. International Journal
          of Forecasting, 31, 739-756.
    """,
    "bjorck1973": """
        * Björck, A. and Golub, G. H. (1973). Numerical methods for computing angles between
          linear subspaces. Mathematics of Computation, 27, 579-594.
    """,
    "box1970": """
        * Box, G. E. P. and Pierce, D. A. (1970). Distribution of residual autocorrelations in
          autoregressive-integrated moving average time series models. Journal of the American
          Statistical Association, 65, 1509-1526.
    """,
    "chang2015": """
        * Chang, J., Guo, B. and Yao, Q. (2015). High dimensional stochastic regression with
          latent factors, endogeneity and nonlinearity. Journal of Econometrics, 189, 297-312.
    """,
    "chang2017": """
        * Chang, J., Yao, Q. and Zhou, W. (2017). Testing for high-dimensional white noise using
          maximum cross-correlations. Biometrika, 104, 111-127.
    """,
    "clark2007": """
        * Clark, T. E. and West, K. D. (2007). Approximately normal tests for equal predictive
          accuracy in nested models. Journal of Econometrics, 138, 291-311.
    """,
    "diebold1995": """
        * Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of
          Business & Economic Statistics, 13, 253-263.
    """,
    "gao2021": """
        * Gao, Z. and Tsay, R. S. (2021). Modeling high-dimensional unit-root time series.
          International Journal of Forecasting, 37, 1535-1555.
    """,
    "gao2022": """
        * Gao, Z. and Tsay, R. S. (2022). Modeling high-dimensional time series: a factor model
          with dynamically dependent factors and diverging eigenvalues. Journal of the American
          Statistical Association, 117, 1398-1414.
    """,
    "gneiting2007": """
        * Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and
          estimation. Journal of the American Statistical Association, 102, 359-378.
    """,
    "hansen2011": """
        * Hansen, P. R., Lunde, A. and Nason, J. M. (2011). The model confidence set.
          Econometrica, 79, 453-497.
    """,
    "harvey1997": """
        * Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction
          mean squared errors. International Journal of Forecasting, 13, 281-291.
    """,
    "hendrickson1964": """
        * Hendrickson, A. E. and White, P. O. (1964). Promax: a quick method for rotation to
          oblique simple structure. British Journal of Statistical Psychology, 17, 65-70.
    """,
    "hosking1980": """
        * Hosking, J. R. M. (1980). The multivariate portmanteau statistic. Journal of the
          American Statistical Association, 75, 602-608.
    """,
    "johansen1991": """
        * Johansen, S. (1991). Estimation and hypothesis testing of cointegration vectors in
          Gaussian vector autoregressive models. Econometrica, 59, 1551-1580.
    """,
    "kaiser1958": """
        * Kaiser, H. F. (1958). The varimax criterion for analytic rotation in factor analysis.
          Psychometrika, 23, 187-200.
    """,
    "kunsch1989": """
        * Künsch, H. R. (1989). The jackknife and the bootstrap for general stationary
          observations. Annals of Statistics, 17, 1217-1241.
    """,
    "lam2011": """
        * Lam, C., Yao, Q. and Bathia, N. (2011). Estimation of latent factors for
          high-dimensional time series. Biometrika, 98, 901-918.
    """,
    "lam2012": """
        * Lam, C. and Yao, Q. (2012). Factor modeling for high-dimensional time series:
          inference for the number of factors. Annals of Statistics, 40, 694-726.
    """,
    "ljung1978": """
        * Ljung, G. M. and Box, G. E. P. (1978). On a measure of lack of fit in time series
          models. Biometrika, 65, 297-303.
    """,
    "mariano2003": """
        * Mariano, R. S. and Murasawa, Y. (2003). A new coincident index of business cycles
          based on monthly and quarterly series. Journal of Applied Econometrics, 18, 427-443.
    """,
    "mccracken2016": """
        * McCracken, M. W. and Ng, S. (2016). FRED-MD: a monthly database for macroeconomic
          research. Journal of Business & Economic Statistics, 34, 574-589.
    """,
    "sims1980": """
        * Sims, C. A. (1980). Macroeconomics and reality. Econometrica, 48, 1-48.
    """,
    "stock2002": """
        * Stock, J. H. and Watson, M. W. (2002). Macroeconomic forecasting using diffusion
          indexes. Journal of Business & Economic Statistics, 20, 147-162.
    """,
    "tsay2020": """
        * Tsay, R. S. (2020). Testing serial correlations in high-dimensional time series via
          extreme value theory. Journal of Econometrics, 216, 106-117.
    """,
    "waggoner1999": """
        * Waggoner, D. F. and Zha, T. (1999). Conditional forecasts in dynamic multivariate
          models. Review of Economics and Statistics, 81, 639-651.
    """,
    "welch2008": """
        * Welch, I. and Goyal, A. (2008). A comprehensive look at the empirical performance of
          equity premium prediction. Review of Financial Studies, 21, 1455-1508.
    """,
    "zhang2019": """
        * Zhang, R., Robinson, P. and Yao, Q. (2019). Identifying cointegration by eigenanalysis.
          Journal of the American Statistical Association, 114, 916-927.
    """,
}
