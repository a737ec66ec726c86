"""The works that a methods paragraph may cite."""

REFERENCES = {
    "Alexander et al. 2009": "Alexander DH, Novembre J, Lange K (2009). Fast model-based estimation of "
    "ancestry in unrelated individuals. Genome Research 19: 1655–1664.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: "
    "a practical and powerful approach to multiple testing. Journal of the Royal Statistical Society B 57: "
    "289–300.",
    "Chen and Chen 2008": "Chen J, Chen Z (2008). Extended Bayesian information criteria for model selection "
    "with large model spaces. Biometrika 95: 759–771.",
    "Chen et al. 2016": "Chen H, Wang C, Conomos MP, et al. (2016). Control for population structure and "
    "relatedness for binary traits in genetic association studies via logistic mixed models. American "
    "Journal of Human Genetics 98: 653–666.",
    "Gilmour et al. 1995": "Gilmour AR, Thompson R, Cullis BR (1995). Average information REML: an efficient "
    "algorithm for variance parameter estimation in linear mixed models. Biometrics 51: 1440–1450.",
    "Legarra et al. 2009": "Legarra A, Aguilar I, Misztal I (2009). A relationship matrix including full "
    "pedigree and genomic information. Journal of Dairy Science 92: 4656–4663.",
    "Vitezica et al. 2013": "Vitezica ZG, Varona L, Legarra A (2013). On the additive and dominant variance "
    "and covariance of individuals within the genomic selection scope. Genetics 195: 1223–1230.",
    "Cullis et al. 2006": "Cullis BR, Smith AB, Coombes NE (2006). On the design of early generation variety "
    "trials with correlated data. Journal of Agricultural, Biological, and Environmental Statistics 11: "
    "381–393.",
    "Piepho and Möhring 2007": "Piepho H-P, Möhring J (2007). Computing heritability and selection response "
    "from unbalanced plant breeding trials. Genetics 177: 1881–1888.",
    "Hunter 1976": "Hunter D (1976). An upper bound for the probability of a union. Journal of Applied "
    "Probability 13: 597–603.",
    "Sofer et al. 2019": "Sofer T, Zheng X, Gogarten SM, et al. (2019). A fully adjusted two-stage procedure "
    "for rank-normalization in genetic association studies. Genetic Epidemiology 43: 263–275.",
    "Zhou et al. 2018": "Zhou W, Nielsen JB, Fritsche LG, et al. (2018). Efficiently controlling for "
    "case-control imbalance and sample relatedness in large-scale genetic association studies. Nature "
    "Genetics 50: 1335–1341.",
    "Zhou and Stephens 2014": "Zhou X, Stephens M (2014). Efficient multivariate linear mixed model "
    "algorithms for genome-wide association studies. Nature Methods 11: 407–409.",
    "Cox and Snell 1989": "Cox DR, Snell EJ (1989). Analysis of Binary Data, 2nd edition. Chapman and "
    "Hall, London.",
    "Loiselle et al. 1995": "Loiselle BA, Sork VL, Nason J, Graham C (1995). Spatial genetic structure of a "
    "tropical understory shrub, Psychotria officinalis (Rubiaceae). American Journal of Botany 82: "
    "1420–1425.",
    "Ritland 1996": "Ritland K (1996). Estimators for pairwise relatedness and individual inbreeding "
    "coefficients. Genetical Research 67: 175–185.",
    "Magee 1990": "Magee L (1990). R² measures based on Wald and likelihood ratio joint significance tests. "
    "The American Statistician 44: 250–253.",
    "Price et al. 2006": "Price AL, Patterson NJ, Plenge RM, et al. (2006). Principal components analysis "
    "corrects for stratification in genome-wide association studies. Nature Genetics 38: 904–909.",
    "Segura et al. 2012": "Segura V, Vilhjálmsson BJ, Platt A, et al. (2012). An efficient multi-locus "
    "mixed-model approach for genome-wide association studies in structured populations. Nature Genetics 44: "
    "825–830.",
    "Liu et al. 2016": "Liu X, Huang M, Fan B, Buckler ES, Zhang Z (2016). Iterative usage of fixed and "
    "random effect models for powerful and efficient genome-wide association studies. PLoS Genetics 12: "
    "e1005767.",
    "Huang et al. 2019": "Huang M, Liu X, Zhou Y, Summers RM, Zhang Z (2019). BLINK: a package for the next "
    "level of genome-wide association studies with both individuals and markers in the millions. "
    "GigaScience 8: giy154.",
    "Wang et al. 2020": "Wang G, Sarkar A, Carbonetto P, Stephens M (2020). A simple new approach to "
    "variable selection in regression, with application to genetic fine mapping. Journal of the Royal "
    "Statistical Society B 82: 1273–1300.",
    "Rosyara et al. 2016": "Rosyara UR, De Jong WS, Douches DS, Endelman JB (2016). Software for genome-wide "
    "association studies in autopolyploids and its application to potato. The Plant Genome 9(2).",
    "Self and Liang 1987": "Self SG, Liang K-Y (1987). Asymptotic properties of maximum likelihood "
    "estimators and likelihood ratio tests under nonstandard conditions. Journal of the American Statistical "
    "Association 82: 605–610.",
    "Sun 2008": "Sun G (2008). R² statistics with application to association mapping. MSc report, Kansas "
    "State University.",
    "VanRaden 2008": "VanRaden PM (2008). Efficient methods to compute genomic predictions. Journal of Dairy "
    "Science 91: 4414–4423.",
    "Yang et al. 2011": "Yang J, Lee SH, Goddard ME, Visscher PM (2011). GCTA: a tool for genome-wide "
    "complex trait analysis. American Journal of Human Genetics 88: 76–82.",
    "Yu et al. 2006": "Yu J, Pressoir G, Briggs WH, et al. (2006). A unified mixed-model method for "
    "association mapping that accounts for multiple levels of relatedness. Nature Genetics 38: 203–208.",
    "Golan and Rosset 2013": "Golan D, Rosset S (2013). Narrowing the gap on heritability of common disease "
    "by direct estimation in case-control GWAS. arXiv:1305.5363.",
    "Lee et al. 2011": "Lee SH, Wray NR, Goddard ME, Visscher PM (2011). Estimating missing heritability for "
    "disease from genome-wide association studies. American Journal of Human Genetics 88: 294–305.",
    "Patterson et al. 2006": "Patterson N, Price AL, Reich D (2006). Population structure and eigenanalysis. "
    "PLoS Genetics 2: e190.",
    "Lee et al. 2012": "Lee SH, Goddard ME, Wray NR, Visscher PM (2012). A better coefficient of "
    "determination for genetic profile analysis. Genetic Epidemiology 36: 214–224.",
    "So and Sham": "So H-C, Sham PC. Evaluating the predictive power of genetic variants under a variance "
    "explained framework: supplementary methods (Text S1).",
    "Momin et al. 2023": "Momin MM, Lee S, Wray NR, Lee SH (2023). Significance tests for R² of "
    "out-of-sample prediction using polygenic scores. American Journal of Human Genetics. "
    "doi:10.1016/j.ajhg.2023.01.004.",
}


def cited_in(text: str) -> list[str]:
    """The full references of the citations that ``text`` holds, in alphabetical order."""
    return sorted(reference for citation, reference in REFERENCES.items() if citation in text)
