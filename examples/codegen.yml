schema: ../schema/schema.graphql
documents: src/*.ts
generates:
  src/generated/:
    preset: client
    presetConfig:
      fragmentMasking: false
    config:
      emitLegacyCommonJSImports: false
      enumsAsTypes: true
      useTypeImports: true
      strictScalars: true
      scalars:
        DateTime: string
        JSON: unknown
