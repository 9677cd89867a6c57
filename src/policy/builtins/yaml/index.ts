import { asString, type Family, succeeds } from '../family.js'
import { readYaml } from './read.js'
import { writeYaml } from './write.js'

export const builtins: Family = {
  'yaml.marshal': ([value], context) => writeYaml(value, context),
  'yaml.unmarshal': ([text], context) => readYaml(asString(text), context),
  'yaml.is_valid': ([text], context) => succeeds(() => readYaml(asString(text), context)),
}
