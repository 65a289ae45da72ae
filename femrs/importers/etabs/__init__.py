"""The importer of ETABS text models (.e2k and .$et). `reader.read` runs the steps in order.

| Subject                                  | Modules                                                          |
|------------------------------------------|------------------------------------------------------------------|
| The syntax of the file                   | records                                                          |
| Storeys, points, lines and areas         | layout, joints                                                   |
| Materials and sections                   | materials, frame_sections, section_shapes, shell_sections        |
| Walls                                    | walls, which also lists where the rest of a wall is read         |
| Meshing, and the frames and shells       | auto_mesh, patches, elements, end_offsets                        |
| Piers and spandrels                      | piers_spandrels                                                  |
| Restraints, springs, links, diaphragms   | restraints, diaphragms                                           |
| Loads and mass                           | load_patterns, lateral_loads, load_transfer, masses              |
| Load cases, P-delta and combinations     | cases                                                            |
"""
