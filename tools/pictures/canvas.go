package main

import (
	"fmt"
	"html"
	"strings"
)

const (
	pictureWidth = 860
	margin       = 20
)

// canvas is an SVG picture in the making.
type canvas struct {
	title, font, background string
	shapes                  strings.Builder
}

func (c *canvas) text(x, y int, colour, words string) {
	const shape = `<text x="%d" y="%d" fill="%s" xml:space="preserve">%s</text>` + "\n"
	fmt.Fprintf(&c.shapes, shape, x, y, colour, html.EscapeString(words))
}

func (c *canvas) bar(x, y, width, height int, colour string) {
	const shape = `<rect x="%d" y="%d" width="%d" height="%d" rx="2" fill="%s"/>` + "\n"
	fmt.Fprintf(&c.shapes, shape, x, y, width, height, colour)
}

func (c *canvas) finish(height int) string {
	const frame = `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%[1]d" height="%[2]d"
 viewBox="0 0 %[1]d %[2]d" font-family="%[3]s" font-size="13">
<title>%[4]s</title>
<rect x="1" y="1" width="%[7]d" height="%[8]d" rx="8" fill="%[5]s" stroke="#8c959f"/>
%[6]s</svg>
`
	title := html.EscapeString(c.title)
	shapes := c.shapes.String()
	return fmt.Sprintf(frame, pictureWidth, height, c.font, title, c.background, shapes, pictureWidth-2, height-2)
}
