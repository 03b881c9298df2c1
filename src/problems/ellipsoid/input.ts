import { problemType } from "../problem-type.ts";
import {
  deconvolutionSchema,
  gevdSchema,
  readDeconvolution,
  readGevd,
  readTensor,
  tensorSchema,
} from "./application-types.ts";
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
} from "./quadratic-types.ts";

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
