import {
  deconvolutionSchema,
  gevdSchema,
  readDeconvolution,
  readGevd,
  readTensor,
  tensorSchema,
} from "./ellipsoid/application-types.ts";
import {
  ballSchema,
  boundedRegressionSchema,
  ellipsoidsSchema,
  matrixSphereSchema,
  readBoundedRegression,
  readEllipsoids,
  readMatrixSphere,
  readRegion,
  sphereSchema,
} from "./ellipsoid/quadratic-types.ts";
import { problemType } from "./problem-type.ts";

export const ELLIPSOID_TYPES = [
  problemType(sphereSchema, readRegion),
  problemType(ballSchema, readRegion),
  problemType(matrixSphereSchema, readMatrixSphere),
  problemType(boundedRegressionSchema, readBoundedRegression),
  problemType(ellipsoidsSchema, readEllipsoids),
  problemType(deconvolutionSchema, readDeconvolution),
  problemType(tensorSchema, readTensor),
  problemType(gevdSchema, readGevd),
] as const;
