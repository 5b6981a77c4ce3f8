# Made from src/subtyper/config/ by `make reference`.
$schema: https://json-schema.org/draft/2020-12/schema
$defs:
  Cohort:
    additionalProperties: false
    description: A cohort's files. Any other key but `out` may stand here too, for
      this cohort alone.
    properties:
      k:
        anyOf:
        - type: integer
        - type: string
        - items:
            anyOf:
            - type: integer
            - type: string
          type: array
        default: 1-15
        description: 'The numbers of subtypes to try, such as `1-8` or `3,5,8`, up
          to a quarter of the samples.

          A single number fixes K.'
        title: K
      seed:
        default: 0
        description: Fixes every random choice.
        exclusiveMaximum: 9223372036854775808
        minimum: 0
        title: Seed
        type: integer
      read:
        $ref: '#/$defs/ReadSettings'
        default:
          orientation: auto
          header: null
          layer: null
          sheet: null
          measure: null
          duplicate_samples: error
          annotation_columns: []
          id_column: null
          genes: null
          decimal: auto
          encoding: null
      preprocess:
        $ref: '#/$defs/PreprocessSettings'
        default:
          scale: auto
          duplicate_genes: auto
          keep_genes: null
          exclude_genes: null
          max_missing: 0.2
          min_count: auto
          min_expressed: auto
          library_size: auto
          prior_count: auto
          offset_quantile: 0.75
          normalise: auto
          batch: null
          variable_genes: auto
          max_values: 250000000
      embedding:
        $ref: '#/$defs/EmbeddingSettings'
        default:
          components: 20
          outliers: true
          max_samples: 2000
      fit:
        $ref: '#/$defs/FitSettings'
        default:
          models:
          - kmeans
          - mahalanobis_kmeans
          - soft_kmeans
          - tied_spherical
          - spherical
          - tied_diagonal
          - diagonal
          - tied
          - full
          - agglomerative_single
          - agglomerative_complete
          - agglomerative_average
          - agglomerative_centroid
          - agglomerative_ward
          - spectral
          dimensions:
          - 1
          - 2
          - 3
          - 4
          - 6
          - 9
          - 13
          - 20
          restarts: 4
          max_iter: 100
          tol: 0.001
          start: kmeans++
          e_step: soft
          prior: 1.0
          beta: null
          distance: euclidean
          height: null
      stability:
        $ref: '#/$defs/StabilitySettings'
        default:
          subsamples: 40
          fraction: 0.8
          null_cohorts: 199
      selection:
        $ref: '#/$defs/SelectionSettings'
        default:
          k: null
          model: null
          criterion: bic
          min_subtype: auto
          require_groups: true
      predict:
        $ref: '#/$defs/PredictSettings'
        default:
          min_coverage: 0.5
          outlier_rate: 0.05
          check_scale: true
      describe:
        $ref: '#/$defs/DescribeSettings'
        default:
          marker_fdr: 0.05
          marker_effect: 0.8
          gene_sets: []
          enrichment_genes: 200
          min_set_size: 5
          max_set_size: 1000
          clustergram_genes: 500
          modules: null
          heatmap_samples: 1000
          known_classes: []
          batch_columns: []
          ignore_columns: []
          survival: []
      report:
        $ref: '#/$defs/ReportSettings'
        default:
          title: null
          tracks: null
          top_markers: 10
          dpi: 200
      expression:
        description: The expression file, or a folder of files.
        format: path
        title: Expression
        type: string
      samples:
        anyOf:
        - format: path
          type: string
        - items:
            format: path
            type: string
          type: array
        - type: 'null'
        default: null
        description: A sample sheet, or a list of them, joined to the samples by id.
        title: Samples
      validation:
        additionalProperties:
          $ref: '#/$defs/ValidationCohort'
        default: {}
        description: 'Other cohorts by name, whose samples are assigned to this cohort''s
          subtypes. Each gets a

          report in `validation/NAME/`.'
        title: Validation
        type: object
      jobs:
        $ref: '#/$defs/JobSettings'
        default:
          parts: auto
    required:
    - expression
    title: Cohort
    type: object
  DescribeSettings:
    additionalProperties: false
    description: Markers, gene sets and clinical data. None of these changes the subtypes.
    properties:
      marker_fdr:
        default: 0.05
        description: The highest false discovery rate at which a gene counts as a
          marker.
        exclusiveMinimum: 0
        maximum: 1
        title: Marker Fdr
        type: number
      marker_effect:
        default: 0.8
        description: The smallest effect size of a marker, in standard deviations.
        minimum: 0
        title: Marker Effect
        type: number
      gene_sets:
        default: []
        description: GMT files to test the markers and the gene modules against.
        items:
          format: path
          type: string
        title: Gene Sets
        type: array
      enrichment_genes:
        default: 200
        description: How many of a subtype's top markers, in each direction, are tested
          against the gene sets.
        minimum: 5
        title: Enrichment Genes
        type: integer
      min_set_size:
        default: 5
        description: Gene sets with fewer measured genes are not tested.
        minimum: 1
        title: Min Set Size
        type: integer
      max_set_size:
        default: 1000
        description: Gene sets with more measured genes are not tested.
        minimum: 1
        title: Max Set Size
        type: integer
      clustergram_genes:
        default: 500
        description: How many of the most variable genes the clustergram draws and
          groups into modules.
        maximum: 2000
        minimum: 2
        title: Clustergram Genes
        type: integer
      modules:
        anyOf:
        - maximum: 20
          minimum: 1
          type: integer
        - type: 'null'
        default: null
        description: How many gene modules to cut. By default, two more than the subtypes,
          from 4 to 12.
        title: Modules
      heatmap_samples:
        default: 1000
        description: The heatmaps of a larger cohort draw this many samples, from
          every subtype.
        maximum: 3000
        minimum: 50
        title: Heatmap Samples
        type: integer
      known_classes:
        default: []
        description: 'Sample-sheet columns with an earlier classification, to cross
          with the subtypes. By default,

          columns with names such as `class`, `label`, `subtype` or `histology`.'
        items:
          type: string
        title: Known Classes
        type: array
      batch_columns:
        default: []
        description: 'Technical columns that the subtypes should not follow, beyond
          those with names such as

          `batch`, `plate` or `site`.'
        items:
          type: string
        title: Batch Columns
        type: array
      ignore_columns:
        default: []
        description: Sample-sheet columns to leave out of the tests and out of the
          report.
        items:
          type: string
        title: Ignore Columns
        type: array
      survival:
        default: []
        description: Survival endpoints, beyond those recognised by name such as `os_time`
          with `os_event`.
        items:
          $ref: '#/$defs/SurvivalEndpoint'
        title: Survival
        type: array
    title: DescribeSettings
    type: object
  EmbeddingSettings:
    additionalProperties: false
    description: The space in which the samples are clustered.
    properties:
      components:
        default: 20
        description: How many principal components of the variable genes are kept.
        maximum: 100
        minimum: 1
        title: Components
        type: integer
      outliers:
        default: true
        description: 'Set samples that are far from all others aside. They are flagged,
          and get the nearest

          subtype.'
        title: Outliers
        type: boolean
      max_samples:
        default: 2000
        description: 'A larger cohort is searched on a random subset of this size.
          The chosen model then assigns

          every sample.'
        maximum: 5000
        minimum: 50
        title: Max Samples
        type: integer
    title: EmbeddingSettings
    type: object
  FitSettings:
    additionalProperties: false
    description: 'The fits that compete: every model, at every K, on every number
      of dimensions.'
    properties:
      models:
        default:
        - kmeans
        - mahalanobis_kmeans
        - soft_kmeans
        - tied_spherical
        - spherical
        - tied_diagonal
        - diagonal
        - tied
        - full
        - agglomerative_single
        - agglomerative_complete
        - agglomerative_average
        - agglomerative_centroid
        - agglomerative_ward
        - spectral
        description: The methods to fit.
        items:
          enum:
          - kmeans
          - mahalanobis_kmeans
          - soft_kmeans
          - tied_spherical
          - spherical
          - tied_diagonal
          - diagonal
          - tied
          - full
          - agglomerative_single
          - agglomerative_complete
          - agglomerative_average
          - agglomerative_centroid
          - agglomerative_ward
          - divisive
          - spectral
          type: string
        minItems: 1
        title: Models
        type: array
      dimensions:
        default:
        - 1
        - 2
        - 3
        - 4
        - 6
        - 9
        - 13
        - 20
        description: How many leading components a fit may cluster. The other components
          follow one Gaussian.
        items:
          minimum: 1
          type: integer
        minItems: 1
        title: Dimensions
        type: array
      restarts:
        default: 4
        description: The starts of each fit. The best objective wins.
        maximum: 10000
        minimum: 1
        title: Restarts
        type: integer
      max_iter:
        default: 100
        description: The most iterations of a restart.
        maximum: 100000
        minimum: 1
        title: Max Iter
        type: integer
      tol:
        default: 0.001
        description: A restart stops when its log-likelihood gains less than this
          per sample.
        minimum: 0
        title: Tol
        type: number
      start:
        default: kmeans++
        description: How a centroid model starts.
        enum:
        - kmeans++
        - random
        - farthest
        - dendrogram
        title: Start
        type: string
      e_step:
        default: soft
        description: 'How a mixture assigns samples while it is fitted: by the posterior,
          by its largest value, or

          by a draw from it.'
        enum:
        - soft
        - hard
        - stochastic
        title: E Step
        type: string
      prior:
        default: 1.0
        description: The pseudo-samples that keep a component from collapsing. 0 is
          maximum likelihood.
        minimum: 0
        title: Prior
        type: number
      beta:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: The stiffness of `soft_kmeans`, 1 / (2 variance). By default
          it is estimated.
        title: Beta
      distance:
        default: euclidean
        description: 'The distance between samples for single, complete and average
          linkage. Centroid and Ward

          linkage are always Euclidean.'
        enum:
        - euclidean
        - squared_euclidean
        - manhattan
        - mahalanobis
        - pearson
        - cosine
        - spearman
        - absolute_pearson
        - squared_pearson
        title: Distance
        type: string
      height:
        anyOf:
        - minimum: 0
          type: number
        - type: 'null'
        default: null
        description: Cut the trees at this height instead of at each K.
        title: Height
    title: FitSettings
    type: object
  JobSettings:
    additionalProperties: false
    description: How the work is split into jobs. The results are the same for any
      split.
    properties:
      parts:
        anyOf:
        - const: auto
          type: string
        - maximum: 256
          minimum: 1
          type: integer
        default: auto
        description: 'Into how many jobs the fits are split, and likewise the resampling.
          `auto` follows the

          size of the cohort and of the search.'
        title: Parts
    title: JobSettings
    type: object
  PredictSettings:
    additionalProperties: false
    description: How new samples are assigned. None of these changes the model.
    properties:
      min_coverage:
        default: 0.5
        description: The share of the model's genes that a sample must have to get
          a call.
        exclusiveMinimum: 0
        maximum: 1
        title: Min Coverage
        type: number
      outlier_rate:
        default: 0.05
        description: The share of a subtype's true members that may be flagged as
          fitting no subtype.
        exclusiveMinimum: 0
        maximum: 0.5
        title: Outlier Rate
        type: number
      check_scale:
        default: true
        description: Refuse values on another scale than the training data's. If false,
          only warn.
        title: Check Scale
        type: boolean
    title: PredictSettings
    type: object
  PreprocessSettings:
    additionalProperties: false
    description: How the values are made comparable, and which genes are clustered.
    properties:
      scale:
        default: auto
        description: What the values are. Counts and linear values are logged; the
          others are not.
        enum:
        - auto
        - counts
        - linear
        - log
        - log-ratio
        - z-score
        title: Scale
        type: string
      duplicate_genes:
        default: auto
        description: How rows with the same gene id are merged. `auto` sums counts
          and averages other values.
        enum:
        - auto
        - sum
        - mean
        - max
        title: Duplicate Genes
        type: string
      keep_genes:
        anyOf:
        - format: path
          type: string
        - items:
            anyOf:
            - type: string
            - type: integer
          type: array
        - type: 'null'
        default: null
        description: 'Analyse only these genes: a file, or a list, of ids or symbols.
          The other genes still help

          to normalise the samples.'
        title: Keep Genes
      exclude_genes:
        anyOf:
        - format: path
          type: string
        - items:
            anyOf:
            - type: string
            - type: integer
          type: array
        - type: 'null'
        default: null
        description: 'Drop these genes before normalising: a file, or a list, of ids
          or symbols.'
        title: Exclude Genes
      max_missing:
        default: 0.2
        description: 'Drop a gene that is missing in more than this share of the samples.
          Other missing values

          become the gene''s mean.'
        exclusiveMaximum: 1
        minimum: 0
        title: Max Missing
        type: number
      min_count:
        anyOf:
        - const: auto
          type: string
        - minimum: 0
          type: number
        default: auto
        description: 'Counts only: a gene is expressed in a sample from this count,
          at the median library size.

          `auto` is 10, or any count above zero in shallow data such as single cells.'
        title: Min Count
      min_expressed:
        anyOf:
        - const: auto
          type: string
        - maximum: 1
          minimum: 0
          type: number
        default: auto
        description: 'Counts only: drop a gene that is expressed in less than this
          share of the samples. `auto`

          is 0.05, or 0.005 in shallow data, and at least two samples.'
        title: Min Expressed
      library_size:
        default: auto
        description: 'Counts only: how sequencing depth is measured. `auto` is `tmm`,
          or `total` in shallow

          data.'
        enum:
        - auto
        - tmm
        - median-of-ratios
        - total
        - none
        title: Library Size
        type: string
      prior_count:
        anyOf:
        - const: auto
          type: string
        - exclusiveMinimum: 0
          type: number
        default: auto
        description: 'Counts only: the count, at the mean library size, that is added
          before the log. `auto` is

          10, or 1 in shallow data.'
        title: Prior Count
      offset_quantile:
        default: 0.75
        description: 'Linear values only: they become log2(x + offset), where the
          offset is this quantile of the

          positive values. A high offset damps the noise of weakly expressed genes.'
        maximum: 1
        minimum: 0
        title: Offset Quantile
        type: number
      normalise:
        default: auto
        description: 'How the logged samples are made comparable. `auto` is `quantile`
          from 300 genes, `centre`

          from 50 genes and for z-scores, and `none` below 50 genes or when dropout
          makes

          most values zero, as in single cells.'
        enum:
        - auto
        - quantile
        - centre
        - none
        title: Normalise
        type: string
      batch:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: 'A column of the sample sheet whose effect is removed with ComBat.
          A subtype that coincides

          with a batch is removed with it.'
        title: Batch
      variable_genes:
        anyOf:
        - enum:
          - auto
          - all
          type: string
        - minimum: 2
          type: integer
        default: auto
        description: 'How many genes of highest variance are clustered. `auto` is
          15% of the genes, at least 100

          and at most 1,000; or all of `keep_genes`, or all if they were scaled to
          one variance.'
        title: Variable Genes
      max_values:
        default: 250000000
        description: 'The most values (samples x genes, 4 bytes each) that the processed
          cohort holds. A larger

          cohort keeps its most variable genes, and is never dense as a whole.'
        minimum: 1
        title: Max Values
        type: integer
    title: PreprocessSettings
    type: object
  ReadSettings:
    additionalProperties: false
    description: How the files are read. Most files need none of these; a message
      names the one it needs.
    properties:
      orientation:
        default: auto
        description: What the rows of the expression table are. `auto` asks the sample
          sheet, then the ids.
        enum:
        - auto
        - genes_in_rows
        - samples_in_rows
        title: Orientation
        type: string
      header:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: Whether a first row of numbers holds ids. By default, judged
          from the rows below it.
        title: Header
      layer:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The layer of an h5ad file to read instead of `X`, or `raw` for
          `.raw`.
        title: Layer
      sheet:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The worksheet of an expression workbook. Needed when several
          hold a table of numbers.
        title: Sheet
      measure:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The column to read where a sample has several, such as `TPM`.
          By default, the counts.
        title: Measure
      duplicate_samples:
        default: error
        description: 'For a repeated sample id: stop, keep each copy (`A`, `A.1`)
          or average the copies.'
        enum:
        - error
        - keep
        - average
        title: Duplicate Samples
        type: string
      annotation_columns:
        default: []
        description: Columns of the expression table that hold no expression, beyond
          those known by name.
        items:
          type: string
        title: Annotation Columns
        type: array
      id_column:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The sample sheet's column of sample ids. By default, the one
          that matches most samples.
        title: Id Column
      genes:
        anyOf:
        - format: path
          type: string
        - type: 'null'
        default: null
        description: A table of gene ids with their symbols or descriptions, such
          as a GEO platform file.
        title: Genes
      decimal:
        default: auto
        description: The decimal mark of the expression table. Needed when `1,234`
          could be read either way.
        enum:
        - auto
        - point
        - comma
        title: Decimal
        type: string
      encoding:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The encoding of text that is neither UTF-8 nor UTF-16. By default,
          Windows-1252.
        title: Encoding
    title: ReadSettings
    type: object
  ReportSettings:
    additionalProperties: false
    description: How the report looks. None of these changes a number.
    properties:
      title:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The report's heading. By default, the cohort's name.
        title: Title
      tracks:
        anyOf:
        - items:
            type: string
          maxItems: 12
          type: array
        - type: 'null'
        default: null
        description: 'Sample-sheet columns to draw above the heatmaps. By default,
          up to five: known classes, then

          the columns most associated with the subtypes.'
        title: Tracks
      top_markers:
        default: 10
        description: How many markers each subtype's tables list, in each direction.
        maximum: 200
        minimum: 1
        title: Top Markers
        type: integer
      dpi:
        default: 200
        description: The resolution of the PNG figures.
        maximum: 1200
        minimum: 72
        title: Dpi
        type: integer
    title: ReportSettings
    type: object
  SelectionSettings:
    additionalProperties: false
    description: Which fit is reported. Changing these refits nothing.
    properties:
      k:
        anyOf:
        - minimum: 1
          type: integer
        - type: 'null'
        default: null
        description: Report this K, which must be in the grid, whatever the criterion
          and the test say.
        title: K
      model:
        anyOf:
        - enum:
          - kmeans
          - mahalanobis_kmeans
          - soft_kmeans
          - tied_spherical
          - spherical
          - tied_diagonal
          - diagonal
          - tied
          - full
          - agglomerative_single
          - agglomerative_complete
          - agglomerative_average
          - agglomerative_centroid
          - agglomerative_ward
          - divisive
          - spectral
          type: string
        - type: 'null'
        default: null
        description: Report a fit of this model, which must be in `fit.models`.
        title: Model
      criterion:
        default: bic
        description: What chooses K.
        enum:
        - bic
        - simplified_bic
        - icl
        - aic
        - held_out
        - silhouette
        - pac
        - eigengap
        title: Criterion
        type: string
      min_subtype:
        anyOf:
        - const: auto
          type: string
        - minimum: 1
          type: integer
        default: auto
        description: 'A fit with a smaller subtype does not compete. `auto` is 1%
          of the samples and at least 5

          (a fifth of a cohort under 25). 1 switches the rule off.'
        title: Min Subtype
      require_groups:
        default: true
        description: 'A fit competes only if it matches the neighbour graph at the
          graph''s clearest K, or if its

          subtypes are cleanly separated and its BIC is clearly lower. Without this
          rule BIC cuts

          continuous variation into pieces.'
        title: Require Groups
        type: boolean
    title: SelectionSettings
    type: object
  StabilitySettings:
    additionalProperties: false
    description: The resampling and the simulations that say how far to trust the
      subtypes.
    properties:
      subsamples:
        default: 40
        description: 'How often the cohort is subsampled and clustered again. With
          0, the verdict is at most

          `weak`.'
        maximum: 2000
        minimum: 0
        title: Subsamples
        type: integer
      fraction:
        default: 0.8
        description: The share of the samples in each subsample.
        maximum: 0.95
        minimum: 0.5
        title: Fraction
        type: number
      null_cohorts:
        default: 199
        description: 'How many cohorts without subtypes are simulated for the test.
          `supported` needs at least 99.

          With 0, BIC alone decides whether there are subtypes.'
        maximum: 100000
        minimum: 0
        title: Null Cohorts
        type: integer
    title: StabilitySettings
    type: object
  SurvivalEndpoint:
    additionalProperties: false
    description: Two columns of the sample sheet that hold a time to an event.
    properties:
      time:
        description: The column with the time to the event, or to the last follow-up.
        title: Time
        type: string
      event:
        description: The column that says whether the event happened.
        title: Event
        type: string
      event_values:
        default: []
        description: 'The values of `event` that mean it happened; any other means
          censored. Needed unless the

          column holds 0/1, true/false, yes/no, alive/dead or values such as `1:DECEASED`.'
        items:
          anyOf:
          - type: string
          - type: boolean
          - type: integer
        title: Event Values
        type: array
      name:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The endpoint's title in the report. By default, the name of the
          event column.
        title: Name
    required:
    - time
    - event
    title: SurvivalEndpoint
    type: object
  ValidationCohort:
    additionalProperties: false
    description: New samples, to assign to the subtypes and to seek the subtypes in.
    properties:
      expression:
        description: The expression file, or a folder of files.
        format: path
        title: Expression
        type: string
      samples:
        anyOf:
        - format: path
          type: string
        - items:
            format: path
            type: string
          type: array
        - type: 'null'
        default: null
        description: A sample sheet, or a list of them, joined to the samples by id.
        title: Samples
      align:
        default: false
        description: 'For another platform or scale: give each gene the mean and spread
          that it had in training.

          Each call then depends on the whole cohort, which must have a similar mix
          of subtypes.'
        title: Align
        type: boolean
      read:
        $ref: '#/$defs/ReadSettings'
        default:
          orientation: auto
          header: null
          layer: null
          sheet: null
          measure: null
          duplicate_samples: error
          annotation_columns: []
          id_column: null
          genes: null
          decimal: auto
          encoding: null
      describe:
        $ref: '#/$defs/DescribeSettings'
        default:
          marker_fdr: 0.05
          marker_effect: 0.8
          gene_sets: []
          enrichment_genes: 200
          min_set_size: 5
          max_set_size: 1000
          clustergram_genes: 500
          modules: null
          heatmap_samples: 1000
          known_classes: []
          batch_columns: []
          ignore_columns: []
          survival: []
      report:
        $ref: '#/$defs/ReportSettings'
        default:
          title: null
          tracks: null
          top_markers: 10
          dpi: 200
    required:
    - expression
    title: ValidationCohort
    type: object
additionalProperties: false
description: The config of a run.
properties:
  k:
    anyOf:
    - type: integer
    - type: string
    - items:
        anyOf:
        - type: integer
        - type: string
      type: array
    default: 1-15
    description: 'The numbers of subtypes to try, such as `1-8` or `3,5,8`, up to
      a quarter of the samples.

      A single number fixes K.'
    title: K
  seed:
    default: 0
    description: Fixes every random choice.
    exclusiveMaximum: 9223372036854775808
    minimum: 0
    title: Seed
    type: integer
  read:
    $ref: '#/$defs/ReadSettings'
    default:
      orientation: auto
      header: null
      layer: null
      sheet: null
      measure: null
      duplicate_samples: error
      annotation_columns: []
      id_column: null
      genes: null
      decimal: auto
      encoding: null
  preprocess:
    $ref: '#/$defs/PreprocessSettings'
    default:
      scale: auto
      duplicate_genes: auto
      keep_genes: null
      exclude_genes: null
      max_missing: 0.2
      min_count: auto
      min_expressed: auto
      library_size: auto
      prior_count: auto
      offset_quantile: 0.75
      normalise: auto
      batch: null
      variable_genes: auto
      max_values: 250000000
  embedding:
    $ref: '#/$defs/EmbeddingSettings'
    default:
      components: 20
      outliers: true
      max_samples: 2000
  fit:
    $ref: '#/$defs/FitSettings'
    default:
      models:
      - kmeans
      - mahalanobis_kmeans
      - soft_kmeans
      - tied_spherical
      - spherical
      - tied_diagonal
      - diagonal
      - tied
      - full
      - agglomerative_single
      - agglomerative_complete
      - agglomerative_average
      - agglomerative_centroid
      - agglomerative_ward
      - spectral
      dimensions:
      - 1
      - 2
      - 3
      - 4
      - 6
      - 9
      - 13
      - 20
      restarts: 4
      max_iter: 100
      tol: 0.001
      start: kmeans++
      e_step: soft
      prior: 1.0
      beta: null
      distance: euclidean
      height: null
  stability:
    $ref: '#/$defs/StabilitySettings'
    default:
      subsamples: 40
      fraction: 0.8
      null_cohorts: 199
  selection:
    $ref: '#/$defs/SelectionSettings'
    default:
      k: null
      model: null
      criterion: bic
      min_subtype: auto
      require_groups: true
  predict:
    $ref: '#/$defs/PredictSettings'
    default:
      min_coverage: 0.5
      outlier_rate: 0.05
      check_scale: true
  describe:
    $ref: '#/$defs/DescribeSettings'
    default:
      marker_fdr: 0.05
      marker_effect: 0.8
      gene_sets: []
      enrichment_genes: 200
      min_set_size: 5
      max_set_size: 1000
      clustergram_genes: 500
      modules: null
      heatmap_samples: 1000
      known_classes: []
      batch_columns: []
      ignore_columns: []
      survival: []
  report:
    $ref: '#/$defs/ReportSettings'
    default:
      title: null
      tracks: null
      top_markers: 10
      dpi: 200
  out:
    default: results
    description: The folder of the results, with a folder for each cohort.
    format: path
    title: Out
    type: string
  cohorts:
    additionalProperties:
      $ref: '#/$defs/Cohort'
    default: {}
    description: The cohorts by name. A name may hold letters, digits, spaces and
      `_ - . + ( )`.
    title: Cohorts
    type: object
  jobs:
    $ref: '#/$defs/JobSettings'
    default:
      parts: auto
title: Config
type: object
